"""The latent class model's part of the report. The methods follow the STARD-BLCM checklist."""

from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words
from epilatent.models.latent_class.likelihood.covariance import pairs_of
from epilatent.models.latent_class.priors.identifiability import count_in_words
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.report.tables import StudyFit
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.statistics import AGREEMENT
from epilatent.models.latent_class.study import MISSING, Study, StudyProblem
from epilatent.text import counted, listing, named

_MOST_TOLD = 5
_BEAT_CHANCE = (
    "To prevent label switching, we called that class infected in which the tests together beat "
    "chance: their Youden indices (sensitivity + specificity − 1) sum to more than 0. "
)
_LABELLING = {
    Rule.RELABEL: _BEAT_CHANCE + "Draws with the opposite labelling were mirrored.",
    Rule.RESTRICT: _BEAT_CHANCE + "The joint prior was restricted to that region.",
    Rule.PRIORS: (
        "The priors on accuracy determined which class was the infected one, so no constraint "
        "against label switching was imposed."
    ),
}


def headline(fit: StudyFit) -> list[str]:
    return fit.names("prevalence")[: 2 * _MOST_TOLD] + fit.names("sensitivity", "specificity")


def answer(fit: StudyFit) -> str:
    study = fit.problem.study

    def told(name: str) -> str:
        return fit.estimate(name, percent=True) + " (fixed)" * (name not in fit.summary.index)

    prevalence = (
        listing(
            (f"{told(f'prevalence[{one}]')} in {named(one)}" for one in study.populations),
            _MOST_TOLD,
        )
        if study.is_stratified
        else told("prevalence")
    )
    sensitivity, specificity = (
        listing(
            (f"{told(f'{name}[{test}]')} for {named(test)}" for test in study.tests), _MOST_TOLD
        )
        for name in ("sensitivity", "specificity")
    )
    return (
        f"Prevalence was {prevalence}. Sensitivity was {sensitivity}. "
        f"Specificity was {specificity}."
    )


def _dependence(problem: StudyProblem) -> str:
    options, tests = problem.settings.options, problem.study.tests
    if len(tests) == 1:
        return ""
    if options.dependence == "none":
        return "The tests were assumed independent given infection status."
    if options.dependence == "random_effect":
        loading = "one loading for both" if options.shared_loading else "a loading for each of the"
        return (
            "Dependence between tests was modelled by a standard normal effect of each subject "
            f"on the probit of every test's accuracy, with {loading} classes (Qu et al. 1996), "
            f"integrated out by {options.quadrature_points}-point Gauss–Hermite quadrature. "
            "Priors and estimates refer to accuracy averaged over that effect."
        )
    pairs = pairs_of(options, tests)
    ends = zip(pairs.first, pairs.second, strict=True)
    names = listing((f"{named(tests[a])} with {named(tests[b])}" for a, b in ends), most=30)
    return (
        f"Each class had a covariance for {names} (Dendukuri and Joseph 2001), between 0 and the "
        "largest value that the two accuracies allow. Its prior was placed on its share of that "
        "bound."
        + " The joint prior was restricted so that no pattern had a negative probability."
        * bool(pairs.overlapping)
        + " Other pairs were assumed independent given infection status."
        * (len(pairs.first) < len(tests) * (len(tests) - 1) / 2)
    )


def _missing(study: Study) -> str:
    absent = study.results == MISSING
    if not absent.any():
        return "No subject in the analysis had a missing result."
    by_test = zip(study.tests, study.counts @ absent, strict=True)
    return (
        f"Results were missing for {counted(study.counts[absent.any(axis=1)].sum(), 'subject')} "
        f"({listing((f'{n:,} for {named(test)}' for test, n in by_test if n), most=30)}). "
        "These subjects were kept, and their missing results were summed out of the likelihood, "
        "which assumes that they were missing at random."
    )


def methods(problem: StudyProblem) -> str:
    study = problem.study
    sizes = (
        f"{named(name)}, {n:,}" for name, n in zip(study.populations, study.subjects, strict=True)
    )
    sentences = [
        f"We analysed the results of {counted(len(study.tests), 'test')} "
        f"({listing(map(named, study.tests), most=30)}) in {counted(study.counts.sum(), 'subject')}"
        + f" from {len(study.populations):,} populations ({listing(sizes)})"
        * study.is_stratified
        + " with a Bayesian latent class model (Joseph et al. 1995), in place of a reference "
        "standard.",
        "Each subject was in one of two latent classes, infected or uninfected, so the target "
        "condition is the state that the tests detect in common. The counts of result patterns "
        "were multinomial.",
        "Each population had its own prevalence, and each test's sensitivity and specificity "
        "were assumed the same in all of them (Hui and Walter 1980)." * study.is_stratified,
        _dependence(problem),
        count_in_words(problem.settings, study),
        _LABELLING[rule_of(problem.priors)],
        _missing(study),
    ]
    return " ".join(filter(None, sentences))


def advice(problem: StudyProblem, flagged: list[str]) -> str:
    options, study = problem.settings.options, problem.study
    steps = []
    if len(study.tests) > 1 and options.dependence != "random_effect":
        pairs = [name.removeprefix(AGREEMENT).strip() for name in flagged if AGREEMENT in name]
        which = f"a pair such as {pairs[0]}" if pairs else "the tests that work alike"
        other = f", or covariance with {which} in options.pairs"
        if options.dependence == "covariance":
            taken, tests = len(pairs_of(options, study.tests).first), len(study.tests)
            other = ", or more pairs in options.pairs" * (taken < tests * (tests - 1) / 2)
        steps.append(
            "The tests may depend on each other more than the model allows. Try "
            f"options.dependence: random_effect{other}."
        )
    elif options.shared_loading and options.dependence == "random_effect":
        steps.append("Try options.shared_loading: false.")
    elif len(study.tests) > 2:
        steps.append(
            "Some tests may depend on each other more than the rest. Try options.dependence: "
            "covariance, with those tests in options.pairs."
        )
    if study.is_stratified:
        steps.append("Accuracy may differ between the populations: compare them with read.where.")
    if not all(scalar.is_default for scalar in problem.priors.scalars):
        steps.append("A prior or a fixed value may not suit these data: try wider priors.")
    return " ".join(steps) or "Check how the results are coded."


_WORDS = {
    "prevalence": "the prevalence|in",
    "ppv": "the positive predictive value|of",
    "npv": "the negative predictive value|of",
    "youden": "the Youden index|of",
    "loading": "the loading|in the",
    "dependence_infected": "the scaled covariance in the infected|of",
    "dependence_uninfected": "the scaled covariance in the uninfected|of",
    "covariance_infected": "the covariance in the infected|of",
    "covariance_uninfected": "the covariance in the uninfected|of",
    "intercept_infected": "the probit intercept in the infected|of",
    "intercept_uninfected": "the probit intercept in the uninfected|of",
    "options.dependence": "the dependence between tests",
    "options.dependence=none": "independent tests",
    "options.dependence=covariance": "a covariance between tests",
    "options.dependence=random_effect": "a random effect on the tests",
}

WORDING: Wording[Settings, Study] = Wording(
    headline=headline,
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    to_settle="an informative prior on the accuracy of a test that you trust, or a model of the "
    "dependence between tests that work alike (options.dependence)",
    references=[
        "Joseph L, Gyorkos TW, Coupal L (1995). Bayesian estimation of disease prevalence and the "
        "parameters of diagnostic tests in the absence of a gold standard. Am J Epidemiol "
        "141:263–272. doi:10.1093/oxfordjournals.aje.a117428.",
        "Hui SL, Walter SD (1980). Estimating the error rates of diagnostic tests. Biometrics "
        "36:167–171. doi:10.2307/2530508.",
        "Dendukuri N, Joseph L (2001). Bayesian approaches to modeling the conditional dependence "
        "between multiple diagnostic tests. Biometrics 57:158–167. "
        "doi:10.1111/j.0006-341X.2001.00158.x.",
        "Qu Y, Tan M, Kutner MH (1996). Random effects models in latent class analysis for "
        "evaluating accuracy of diagnostic tests. Biometrics 52:797–810. doi:10.2307/2533043.",
        "Kostoulas P, et al. (2017). STARD-BLCM: Standards for the Reporting of Diagnostic "
        "accuracy studies that use Bayesian Latent Class Models. Prev Vet Med. "
        "doi:10.1016/j.prevetmed.2017.01.006.",
    ],
    captions={
        "patterns": (
            "Cross-tabulation of the results (+ positive, − negative, ? missing), with the count "
            "that the model expects and the range of 95% of the counts that it predicts."
        ),
        "infection_given_pattern": "The probability that a subject with each pattern is infected.",
        "test_comparison": (
            "The probability that a test is more accurate than another, and the median "
            "difference with its 95% credible interval."
        ),
        "combined_tests": (
            "Accuracy of tests used together: in series (positive only if all are) and in "
            "parallel (positive if any is)."
        ),
        "predictive_values": "Predictive values of each test in each population.",
    },
)
