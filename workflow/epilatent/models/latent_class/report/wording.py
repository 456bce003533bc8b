"""The latent class model's part of the report. The methods follow the STARD-BLCM checklist."""

from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words, term
from epilatent.models.latent_class.likelihood.covariance import pairs_of
from epilatent.models.latent_class.priors.identifiability import count_in_words
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.report.tables import StudyFit
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.statistics import AGREEMENT, BY_CLUSTER, BY_LEVEL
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
    rest = fit.names(
        "prevalence_poststratified", "odds_ratio", "cluster_sd", "sensitivity", "specificity"
    )
    return fit.names("prevalence")[: 2 * _MOST_TOLD] + rest


def answer(fit: StudyFit) -> str:
    study = fit.problem.study

    def told(name: str) -> str:
        return fit.estimate(name, percent=True) + " (fixed)" * (name not in fit.summary.index)

    prevalence = (
        listing(
            (
                f"{told(f'prevalence[{one}]')} in {term(fit.group('population', one))}"
                for one in study.populations
            ),
            _MOST_TOLD,
        )
        if study.is_stratified
        else told("prevalence")
    )
    sensitivity, specificity = (
        listing(
            (
                f"{told(f'{name}[{test}]')} for "
                f"{term(test) if study.versions.varies else named(test)}"
                for test in study.tests
            ),
            _MOST_TOLD,
        )
        for name in ("sensitivity", "specificity")
    )
    text = f"Prevalence was {prevalence}"
    if study.profiles:
        text += " in the sample"
        if study.profiles.census:
            text += f", and {told('prevalence_poststratified')} in the population"
        if ratios := study.profiles.regression.in_words(fit.summary, "coefficient"):
            text += f". The odds ratio of infection was {ratios}"
        if spreads := fit.names("cluster_sd"):
            each = listing(
                f"{fit.estimate(name)} by {named(name.partition('[')[2][:-1])}" for name in spreads
            )
            text += f". The standard deviation of the log odds was {each}"
    return f"{text}. Sensitivity was {sensitivity}. Specificity was {specificity}."


def _regression(problem: StudyProblem) -> str:
    profiles, by = problem.study.profiles, problem.settings.options.accuracy_by
    sentences = [
        f"The sensitivity and specificity of {named(test)} were estimated for each level of "
        f"{named(column)}."
        for test, column in by.items()
    ]
    if profiles:
        parts = [f"were linear in {listing(map(term, profiles.terms), most=30)}"] * bool(
            profiles.terms
        )
        parts += [
            f"had a normally distributed effect for each {named(name)} (n = {len(one.levels):,})"
            for name, one in profiles.cells.clusters.items()
        ]
        sentences.append(
            f"The log odds of infection {listing(parts) or 'were the same for all'}. Prevalence in "
            "the sample was the mean of the subjects' probabilities."
        )
    if profiles and profiles.census:
        sentences.append(
            f"We post-stratified to {counted(len(profiles.census.cells), 'cell')} of the population"
            + ", averaging clusters that were not observed over their distribution"
            * bool(profiles.cells.clusters)
            + "."
        )
    return " ".join(sentences)


def _dependence(problem: StudyProblem) -> str:
    options, tests = problem.settings.options, problem.study.versions.tests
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
    pairs = pairs_of(options, problem.study.versions)
    ends = pairs.real()
    names = listing((f"{named(tests[a])} with {named(tests[b])}" for a, b in ends), most=30)
    return (
        f"Each class had a covariance for {names} (Dendukuri and Joseph 2001), between "
        f"{'the smallest' if pairs.negative else '0'} and the largest value that the two "
        "accuracies allow. Its prior was placed on its share of that range."
        + " The joint prior was restricted so that no pattern had a negative probability."
        * bool(pairs.overlapping)
        + " Other pairs were assumed independent given infection status."
        * (len(ends) < len(tests) * (len(tests) - 1) / 2)
    )


def _missing(study: Study) -> str:
    absent = study.versions.by_test(study.results) == MISSING
    if not absent.any():
        return "No subject in the analysis had a missing result."
    by_test = zip(study.versions.tests, study.counts @ absent, strict=True)
    return (
        f"Results were missing for {counted(study.counts[absent.any(axis=1)].sum(), 'subject')} "
        f"({listing((f'{n:,} for {named(test)}' for test, n in by_test if n), most=30)}). "
        "These subjects were kept, and their missing results were summed out of the likelihood, "
        "which assumes that they were missing at random."
    )


def methods(problem: StudyProblem) -> str:
    study, tests = problem.study, problem.study.versions.tests
    sizes = (
        f"{named(name)}, {n:,}" for name, n in zip(study.populations, study.subjects, strict=True)
    )
    sentences = [
        f"We analysed the results of {counted(len(tests), 'test')} "
        f"({listing(map(named, tests), most=30)}) in {counted(study.counts.sum(), 'subject')}"
        + f" from {len(study.populations):,} populations ({listing(sizes)})"
        * study.is_stratified
        + " with a Bayesian latent class model (Joseph et al. 1995), in place of a reference "
        "standard.",
        "Each subject was in one of two latent classes, infected or uninfected, so the target "
        "condition is the state that the tests detect in common. The counts of result patterns "
        "were multinomial.",
        "Each population had its own prevalence, and each test's sensitivity and specificity "
        f"were {'otherwise ' * study.versions.varies}assumed the same in all of them (Hui and "
        f"Walter 1980)." * study.is_stratified,
        _regression(problem),
        _dependence(problem),
        count_in_words(problem.settings, study),
        _LABELLING[rule_of(problem.priors)],
        _missing(study),
    ]
    return " ".join(filter(None, sentences))


def advice(problem: StudyProblem, flagged: list[str]) -> str:
    options, study = problem.settings.options, problem.study
    steps, tests = [], len(study.versions.tests)
    if any(name.startswith(BY_LEVEL) for name in flagged):
        steps.append(
            "A predictor's effect may not be a straight line: add a square such as age:age, or use "
            "read.bands."
        )
    if any(name.startswith(BY_CLUSTER) for name in flagged):
        steps.append(
            "Clusters differ otherwise than normally: add a predictor that describes them, or "
            "widen priors.cluster_sd."
        )
    if tests > 1 and options.dependence != "random_effect":
        pairs = [name.removeprefix(AGREEMENT).strip() for name in flagged if AGREEMENT in name]
        which = f"a pair such as {pairs[0]}" if pairs else "the tests that work alike"
        other = f", or covariance with {which} in options.pairs"
        if options.dependence == "covariance":
            taken = len(pairs_of(options, study.versions).real())
            other = ", or more pairs in options.pairs" * (taken < tests * (tests - 1) / 2)
        steps.append(
            "The tests may depend on each other more than the model allows. Try "
            f"options.dependence: random_effect{other}."
        )
    elif options.shared_loading and options.dependence == "random_effect":
        steps.append("Try options.shared_loading: false.")
    elif tests > 2:
        steps.append(
            "Some tests may depend on each other more than the rest. Try options.dependence: "
            "covariance, with those tests in options.pairs."
        )
    if study.is_stratified:
        steps.append("Accuracy may differ between the populations: try options.accuracy_by.")
    if not all(scalar.is_default for scalar in problem.priors.scalars):
        steps.append("A prior or a fixed value may not suit these data: try wider priors.")
    return " ".join(steps) or "Check how the results are coded."


_WORDS = {
    "prevalence": "the prevalence|in",
    "prevalence_poststratified": "the prevalence in the population",
    "options.negative_covariance=true": "negative covariances allowed",
    "options.negative_covariance=false": "no negative covariance",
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
        "prevalence_poststratified": (
            "Prevalence in the population, overall and by each of its columns."
        ),
        "prevalence_by_level": (
            "Prevalence in the sample by each predictor, corrected for the tests' errors."
        ),
        "prevalence_by_cluster": "Prevalence in each cluster, corrected for the tests' errors.",
        "populations": (
            "The prevalence among all subjects, and the differences between populations."
        ),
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
