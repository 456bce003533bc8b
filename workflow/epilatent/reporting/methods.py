"""The methods of an analysis, in paragraphs that can go into a paper."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from epilatent.config.grid import Axis
from epilatent.config.plan import Plan
from epilatent.modelling.words import Words, capital
from epilatent.models import get_model
from epilatent.paths import VERSION
from epilatent.reporting.regions import holders, region
from epilatent.results.outcomes import Outcome
from epilatent.text import counted, listing

_MOST_PRIORS = 6
_REFERENCES = {
    "stan": "Carpenter B, et al. (2017). Stan: a probabilistic programming language. "
    "J Stat Softw 76(1):1–32. doi:10.18637/jss.v076.i01.",
    "jags": "Plummer M (2003). JAGS: a program for analysis of Bayesian graphical models using "
    "Gibbs sampling. Proc 3rd Int Workshop on Distributed Statistical Computing.",
    "arviz": "Martin OA, et al. (2026). ArviZ: a modular and flexible library for exploratory "
    "analysis of Bayesian models. J Open Source Softw 11(119):9889. doi:10.21105/joss.09889.",
    "rhat": "Vehtari A, et al. (2021). Rank-normalization, folding, and localization: an improved "
    "R-hat for assessing convergence of MCMC. Bayesian Anal 16:667–718. doi:10.1214/20-BA1221.",
    "fit": "Gelman A, Meng XL, Stern H (1996). Posterior predictive assessment of model fitness "
    "via realized discrepancies. Stat Sin 6:733–807.",
    "prior_sensitivity": "Kallioinen N, et al. (2024). Detecting and diagnosing prior and "
    "likelihood sensitivity with power-scaling. Stat Comput 34:57. doi:10.1007/s11222-023-10366-5.",
    "comparison": "Vehtari A, Gelman A, Gabry J (2017). Practical Bayesian model evaluation using "
    "leave-one-out cross-validation and WAIC. Stat Comput 27:1413–1432. "
    "doi:10.1007/s11222-016-9696-4.",
    "snakemake": "Mölder F, et al. (2021). Sustainable data analysis with Snakemake. "
    "F1000Research 10:33. doi:10.12688/f1000research.29032.2.",
}
_CHECKS = {
    "fit": "checked the fit against posterior predictive simulations (Gelman et al. 1996)",
    "prior_sensitivity": "assessed the influence of the priors by power-scaling "
    "(Kallioinen et al. 2024)",
    "comparison": "compared fits by leave-one-out cross-validation (Vehtari et al. 2017)",
}


def methods(
    plan: Plan, outcomes: Sequence[Outcome], versions: Mapping[str, str]
) -> dict[str, list[str]]:
    """What all cells share, and then what holds in each region of the grid."""
    settings, cells = plan.settings, outcomes[:: len(plan.settings.engine)]
    wording = get_model(settings.model).wording
    words = wording.words
    regions: dict[str, list[str]] = {"": ["The data were simulated."] * settings.simulated}
    sentences = holders((o.labels, re.split(r"(?<!et al\.)(?<=\.) ", o.methods)) for o in cells)
    for sentence, own in sentences.items():
        regions.setdefault(region(plan, words, own), []).append(sentence)
    for where, sentence in _priors(plan, words, cells).items():
        regions.setdefault(where, []).append(sentence)
    if plan.axes:
        grid = "; and with ".join(words.setting(axis.key, _values(axis)) for axis in plan.axes)
        every = ", in every combination" * (len(plan.axes) > 1)
        regions[""].append(f"We repeated the analysis with {grid}{every}.")
    paragraphs = [
        f"{capital(where)}: " * bool(where) + " ".join(said) for where, said in regions.items()
    ]

    checks = [name for name in _CHECKS if all(name in o.checks for o in cells)]
    if sum(outcome.score is not None for outcome in outcomes) < 2:
        checks = [name for name in checks if name != "comparison"]
    paragraphs.append(
        f"{_sampling(plan, outcomes, versions)} "
        + f"We {listing(_CHECKS[name] for name in checks)}. " * bool(checks)
        + "Estimates are posterior medians with central 95% credible intervals. The analysis "
        f"used epilatent {VERSION}, a Snakemake workflow (Mölder et al. 2021), with seed "
        f"{plan.seed}."
    )
    text = " ".join(paragraphs)
    every_one = sorted({*wording.references, *_REFERENCES.values()})
    return {"methods": paragraphs, "references": [one for one in every_one if _is_cited(one, text)]}


def _is_cited(reference: str, text: str) -> bool:
    author, year = reference.split()[0], reference.partition("(")[2][:4]
    return bool(re.search(rf"{author}( et al\.| and \w+)? \(?{year}", text))


def _values(axis: Axis) -> Sequence[str]:
    if axis.is_numeric and len(axis.labels) > 8:
        ends = sorted(axis.labels, key=float)
        return [f"{len(ends):,} values from {ends[0]} to {ends[-1]}"]
    return axis.labels


def _priors(plan: Plan, words: Words, cells: Sequence[Outcome]) -> dict[str, str]:
    """For each region, a sentence. A prior that takes many values is left to the grid's own."""
    stated = holders((o.labels, o.priors.items()) for o in cells)
    variety = Counter(name for name, _ in stated)
    fixed = Counter(name for name, prior in stated if prior.startswith("fixed"))
    by_region: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (name, prior), where in stated.items():
        if variety[name] <= _MOST_PRIORS and not 1 < fixed[name] == variety[name]:
            prior = re.sub(r" within \[(.+), (.+)\]", r" truncated to lie from \1 to \2", prior)
            by_region[region(plan, words, where)][prior].append(words.quantity(name))
    return {
        where: "Priors were "
        + "; ".join(f"{prior} for {listing(names, most=30)}" for prior, names in own.items())
        + "."
        for where, own in by_region.items()
    }


def _sampling(plan: Plan, outcomes: Sequence[Outcome], versions: Mapping[str, str]) -> str:
    runs = []
    for engine in plan.settings.engine:
        tunings = [o.record.tuning for o in outcomes if o.record.engine == engine]

        def span(field: str, tunings: list[Any] = tunings) -> str:
            values = [getattr(tuning, field) for tuning in tunings]
            return " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))

        sampler = (
            "JAGS (Plummer 2003"
            if engine == "jags"
            else "the No-U-Turn sampler of Stan (Carpenter et al. 2017"
        )
        thinned = f", thinned by {span('thin')}" * (span("thin") != "1")
        runs.append(
            f"{sampler}; {versions[engine]}), in {span('chains')} chains of {span('draws')} "
            f"draws{thinned} after {span('warmup')} warm-up iterations"
        )
    gate = plan.settings.convergence
    missed = sum(not outcome.record.diagnostics.converged for outcome in outcomes)
    divergences = f" and at most {counted(gate.max_divergences, 'divergent transition')}"
    divergences = divergences.replace("at most 0", "no") * (plan.settings.engine != ["jags"])
    if len(outcomes) == 1:
        met = f"the fit {'did not meet' if missed else 'met'} these criteria"
    else:
        met = f"{len(outcomes) - missed:,} of {len(outcomes):,} fits met these criteria"
    return (
        f"We sampled the posterior with {'; and with '.join(runs)}. Convergence required a "
        f"rank-normalised R-hat of at most {gate.max_rhat:g}, bulk and tail effective sample "
        f"sizes of at least {gate.min_ess:g}{divergences} (Vehtari et al. 2021), computed as in "
        f"ArviZ (Martin et al. 2026); {met}."
    )
