"""From priors as written to distributions, checked against each parameter's range."""

import json
import math
import re
from collections.abc import Sequence
from functools import lru_cache

from epilatent.arrays import element_labels, element_names
from epilatent.config.priors import EVERY_LABEL, Prior, Priors
from epilatent.errors import InputError, suggest
from epilatent.priors.distribution import Distribution, Family, Parts
from epilatent.priors.elicitation import beta_from_interval, beta_from_mode
from epilatent.priors.parameters import POSITIVE, REAL, Parameter, PriorSet, Scalar
from epilatent.priors.pooling import pooled


def resolve_priors(
    parameters: Sequence[Parameter], priors: Priors, section: str = "priors"
) -> PriorSet:
    """Give every element its prior. `section` is the config key that errors quote."""
    scalars, faults = [], []
    for parameter in parameters:
        try:
            scalars += _resolve_parameter(parameter, dict(priors)[parameter.name], section)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return PriorSet(tuple(parameters), tuple(scalars))


def _resolve_parameter(parameter: Parameter, given: dict[str, Prior], section: str) -> list[Scalar]:
    key = f"{section}.{parameter.name}"
    labels = element_labels(parameter.dims)
    by_label = {_known_label(label, labels, key): prior for label, prior in given.items()}
    stated = parameter.default
    defaults = stated if isinstance(stated, tuple) else [stated] * len(labels)
    weights = parameter.centring.weights.values() if parameter.centring else ()
    scalars = []
    known: dict[int, tuple[str, Distribution, str]] = {}
    for index, name in enumerate(element_names(parameter.name, parameter.dims)):
        label = labels[index]
        own = by_label.get(label) or by_label.get(_family_of(label)) or by_label.get(EVERY_LABEL)
        place = f"{section}.{name}" if by_label.keys() - {EVERY_LABEL} else key
        prior = own or _default(json.dumps(defaults[index]))
        if prior is None and section == "truth":
            raise InputError(f"{place} is needed to simulate. Give its true value.")
        if prior is None:
            raise InputError(
                f"{place} has no default. Give a known value such as 0.95, or a prior such as "
                "{median: 0.95, interval: [0.85, 0.99]}."
            )
        try:
            if id(prior) not in known:  # thousands of sites may share one prior
                known[id(prior)] = str(prior), *to_distribution(prior, parameter.support)
            written, distribution, warning = known[id(prior)]
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        warning = warning and f"For {place}, {warning}"
        centred = own is None and any(rows[index].any() for rows in weights)
        notes = [*parameter.notes[index : index + 1], *["at the covariates' means"] * centred]
        note = ", ".join(notes) * (own is None)
        scalars.append(Scalar(name, written, own is None, distribution, warning, note, centred))
    return scalars


@lru_cache(maxsize=1024)
def _default(written: str) -> Prior | None:
    return None if written == "null" else Prior.model_validate(json.loads(written))


def _family_of(label: str) -> str:
    """`ab,week=1` takes the prior of `ab`, unless it has its own."""
    return re.sub(r",[^,=]+=.*", "", label)


def _known_label(label: str, labels: list[str], key: str) -> str:
    if label != EVERY_LABEL and label not in labels:
        labels = list(dict.fromkeys([*labels, *map(_family_of, labels)]))
    if label == EVERY_LABEL or label in labels:
        return label
    if labels == [""]:
        raise InputError(
            f"{key} is a single parameter here, so it takes one prior; '{label}' is no part of "
            f"one. {suggest(label, Prior.model_fields)}"
        )
    # The reader ignores case and stray spaces in labels, so the config must too.
    alike = [known for known in labels if _folded(known) == _folded(label)]
    if len(alike) != 1:
        raise InputError(f"{key}: there is no '{label}' in this study. {suggest(label, labels)}")
    return alike[0]


def _folded(label: str) -> str:
    return "".join(label.split()).casefold()


def to_distribution(prior: Prior, support: tuple[float, float]) -> tuple[Distribution, str]:
    """The distribution truncated to the parameter's range, and any warning about it."""
    family, a, b, warning = _family(prior)
    allowed = f"this parameter lies from {support[0]:g} to {support[1]:g}"
    if family in ("fixed", "uniform") and not support[0] <= a <= b <= support[1]:
        hint = " Write a share as 0.95, not 95." if support[1] == 1 and b > 1 else ""
        raise InputError(f"{prior} is impossible: {allowed}.{hint}")
    own = {"normal": REAL, "fixed": (a, b), "uniform": (a, b)}.get(family, (0, 1))
    low, high = prior.within or (None, None)
    lower = max(support[0], own[0], -math.inf if low is None else low)
    lower = max(lower, 0) if prior.half_normal else lower
    upper = min(support[1], own[1], math.inf if high is None else high)
    distribution = Distribution(family, a, b, float(lower), float(upper), _parts(prior))
    if lower > upper or (family != "fixed" and not distribution.mass > 1e-12):
        raise InputError(f"{prior} leaves no possible value: {allowed}. Move or widen it.")
    return distribution, warning


def _family(prior: Prior) -> tuple[Family, float, float, str]:
    if prior.beta:
        return "beta", *prior.beta, ""
    if prior.uniform:
        return "uniform", *prior.uniform, ""
    if normal := prior.normal or prior.logit_normal:
        return "normal" if prior.normal else "logit_normal", normal.mean, normal.scale, ""
    if prior.half_normal:
        return "normal", 0.0, prior.half_normal.scale, ""
    if prior.median is not None and prior.interval:
        return "beta", *beta_from_interval(prior.median, *prior.interval)
    if prior.mode is not None and prior.certainty and (bound := prior.above or prior.below):
        return "beta", *beta_from_mode(prior.mode, bound, prior.certainty), ""
    if prior.correct is not None and prior.tested:
        return "beta", prior.correct + 1.0, prior.tested - prior.correct + 1.0, ""
    if prior.studies:
        return "logit_mixture", len(prior.studies), 0, ""
    assert prior.fixed is not None, "Prior admits no other form"
    return "fixed", prior.fixed, prior.fixed, ""


def _parts(prior: Prior) -> Parts:
    if not prior.studies:
        return ()
    mean = prior.logit_mean or Prior.model_validate({"normal": {"mean": 2, "sd": 2}})
    sd = prior.logit_sd or Prior.model_validate({"half_normal": {"sd": 0.5}})
    studies = tuple((one.correct, one.tested) for one in prior.studies)
    if parts := pooled(studies, to_distribution(mean, REAL)[0], to_distribution(sd, POSITIVE)[0]):
        return parts
    raise InputError("logit_mean and logit_sd all but rule these studies out. Widen them.")
