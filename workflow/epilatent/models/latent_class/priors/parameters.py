"""The parameters that take a prior, for each kind of dependence."""

from dataclasses import replace

from epilatent.arrays import Dims
from epilatent.errors import InputError
from epilatent.modelling.regression import baseline, cluster_sd, normal
from epilatent.models.latent_class.likelihood.covariance import pairs_of
from epilatent.models.latent_class.settings import CLASSES, Settings
from epilatent.models.latent_class.study import Study
from epilatent.priors import FLAT, POSITIVE, PROBABILITY, REAL, Distribution, Parameter, PriorSet

VAGUE_SD = 0.2
"""A probability's prior is vague above this. Uniform has 0.29, Beta(2, 1) 0.24, Beta(3, 1) 0.19."""


def parameters(settings: Settings, study: Study) -> list[Parameter]:
    options, by_test = settings.options, {"test": study.tests}
    found = [
        *_of_prevalence(settings, study),
        Parameter("sensitivity", PROBABILITY, FLAT, by_test),
        Parameter("specificity", PROBABILITY, FLAT, by_test),
    ]
    if options.dependence != "none" and len(study.versions.tests) < 2:
        raise InputError(
            f"options.dependence: {options.dependence} needs two tests or more, and there is "
            f"only {study.versions.tests[0]}. Set it to none."
        )
    if options.dependence == "covariance":
        by_pair = {"pair": pairs_of(options, study.versions).labels}
        found += [Parameter(f"dependence_{one}", PROBABILITY, FLAT, by_pair) for one in CLASSES]
    if options.dependence == "random_effect":
        by_class = {} if options.shared_loading else {"status": CLASSES}
        found.append(Parameter("loading", POSITIVE, {"half_normal": {"sd": 1}}, by_class))
    return found


def _of_prevalence(settings: Settings, study: Study) -> list[Parameter]:
    if not study.profiles:
        return [Parameter("prevalence", PROBABILITY, FLAT, by_population(study))]
    regression, clusters = study.profiles.regression, tuple(study.profiles.cells.clusters)
    return [
        baseline(Parameter("intercept", REAL, normal(0, 2.5)), {"coefficient": regression}),
        *regression.coefficients("coefficient", "predictor", settings),
        *[cluster_sd("cluster_sd", {"cluster_column": clusters})] * bool(clusters),
    ]


def centre(study: Study, priors: PriorSet) -> Study:
    return replace(study, profiles=study.profiles and study.profiles.centred(priors))


def by_population(study: Study) -> Dims:
    return {"population": study.populations} if study.is_stratified else {}


def is_vague(prior: Distribution) -> bool:
    return bool(prior.even_quantiles(100).std() > VAGUE_SD)
