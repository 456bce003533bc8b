"""What the Stan and JAGS programs are both given."""

from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.terms import Routes, TransmissionProblem


def regression_data(
    problem: TransmissionProblem, source_design: Array, contact_design: Array
) -> dict[str, Any]:
    """The places of the parameters in `theta`, and the two design matrices."""
    priors, options = problem.priors, problem.settings.options
    scalars = ("community_rate", "household_rate", "infectivity_sd", "si_shape", "si_scale")
    # A parameter that this analysis lacks points at any place, as nothing reads it.
    data: dict[str, Any] = {f"{name}_at": int(priors.at(name).max(initial=1)) for name in scalars}
    contact_at = np.append(priors.at("susceptibility"), priors.at("community"))
    if not len(contact_at):
        contact_design, contact_at = np.zeros((len(contact_design), 1)), np.ones(1, dtype=int)
    return data | {
        "n_sources": len(source_design),
        "n_source_effects": source_design.shape[1],
        "source_design": source_design,
        "source_effect_at": np.append(priors.at("infectivity"), priors.at("size_exponent")),
        "n_contacts": len(contact_design),
        "n_contact_effects": len(contact_at),
        "contact_design": contact_design,
        "contact_effect_at": contact_at,
        "n_days": (serial_interval.length(options) + 1) * options.estimates_interval,
    }


def route_data(routes: Routes) -> dict[str, Any]:
    places = {f"route_{name}": values + 1 for name, values in vars(routes).items()}
    return {"n_routes": len(routes.source), **places}
