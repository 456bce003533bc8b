"""The methods of an analysis, in paragraphs that can go into a paper."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from epilatent.config.plan import Plan, describe_cell
from epilatent.modelling.model import Problem
from epilatent.models import get_model
from epilatent.paths import VERSION
from epilatent.results.outcomes import Outcome
from epilatent.text import counted, listing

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
    plan: Plan,
    problems: Mapping[int, Problem[Any, Any]],
    outcomes: Sequence[Outcome],
    versions: Mapping[str, str],
) -> dict[str, list[str]]:
    """`problems` holds the cells to describe, by index: all of a small grid, else the first."""
    settings = plan.settings
    wording = get_model(settings.model).wording
    grid = [f"{axis.key} ({listing(axis.labels)})" for axis in plan.axes]
    # What a large grid varies is told once, by its axes.
    varied = {axis.key for axis in plan.axes} if len(problems) < len(plan) else set()
    cells = {
        describe_cell(plan.cell(index).labels): [
            *wording.methods(problem).replace(". ", ".\n").splitlines(),
            _priors(problem, varied),
        ]
        for index, problem in problems.items()
    }
    first = next(iter(cells.values()))
    shared = [sentence for sentence in first if all(sentence in own for own in cells.values())]
    opening = ["The data were simulated."] * settings.simulated + shared
    if grid:
        opening.append(f"We repeated the analysis for each combination of {listing(grid)}.")
    paragraphs = [" ".join(opening)]
    for title, own in cells.items():
        if rest := [sentence for sentence in own if sentence not in shared]:
            paragraphs.append(f"For {title}: {' '.join(rest)}")

    checks = [name for name, wanted in settings.checks if wanted]
    if sum(outcome.score is not None for outcome in outcomes) < 2:
        checks = [name for name in checks if name != "comparison"]
    paragraphs.append(
        f"{_sampling(plan, outcomes, versions)} "
        + f"We {listing(_CHECKS[name] for name in checks)}. " * bool(checks)
        + "Estimates are posterior medians with central 95% credible intervals. The analysis "
        f"used epilatent {VERSION}, a Snakemake workflow (Mölder et al. 2021), with seed "
        f"{plan.seed}."
    )
    cited = [engine.removeprefix("cmd") for engine in settings.engine]
    cited += ["rhat", "arviz", *checks, "snakemake"]
    references = sorted({*wording.references, *(_REFERENCES[key] for key in cited)})
    return {"methods": paragraphs, "references": references}


def _priors(problem: Problem[Any, Any], varied: set[str]) -> str:
    by_prior = defaultdict(list)
    for name, places in problem.priors.positions.items():
        if any(
            key.partition("[")[0].split(".")[:2] in (["priors"], ["priors", name]) for key in varied
        ):
            continue
        scalars = [problem.priors.scalars[place] for place in places.flat]
        alike = len(scalars) > 1 and len({scalar.distribution for scalar in scalars}) == 1
        for scalar in scalars[:1] if alike else scalars:
            by_prior[str(scalar.distribution)].append(
                (f"each {name}" if alike else scalar.name)
                + " at the covariates' means" * scalar.is_centred
            )
    stated = [f"{prior} for {listing(names, most=30)}" for prior, names in by_prior.items()]
    return f"Priors were {'; '.join(stated)}." if stated else "Priors were set by the grid."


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
        f"sizes of at least {gate.min_ess:g}{divergences} (Vehtari et al. 2021), computed with "
        f"ArviZ (Martin et al. 2026); {met}."
    )
