"""The serosurvey's part of the report."""

from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words
from epilatent.models.serosurvey.data import Survey
from epilatent.models.serosurvey.likelihood import SurveyProblem
from epilatent.models.serosurvey.settings import Settings
from epilatent.text import counted, listing, named


def answer(fit: Fit[Settings, Survey]) -> str:
    def by_site(name: str) -> str:
        sites = fit.problem.study.sites
        return listing(
            fit.estimate(f"{name}[{site}]", percent=True)
            + f" in {named(site)}" * (sites != ("all",))
            for site in sites
        )

    return (
        f"The share of infections that caused symptoms was {by_site('p_symptomatic')}. "
        f"The share of people infected was {by_site('p_infected')}."
    )


def methods(problem: SurveyProblem) -> str:
    options, survey = problem.settings.options, problem.study
    causes = (
        "acted independently, so that one person could have both"
        if options.symptom_overlap
        else "were mutually exclusive, so that their probabilities summed to at most one"
    )
    accuracy = "shared by all sites" if options.shared_test else "separate for each site"
    return (
        f"We classified {counted(survey.counts.sum(), 'person', 'people')} at "
        f"{counted(len(survey.sites), 'site')} by test result and symptoms, and modelled each "
        "site's four counts as multinomial, following Mitchell et al. (2019). Infection was "
        "latent. Symptoms could arise from the infection or from other causes, which "
        f"{causes}. Given infection status, the test result was independent of symptoms. "
        f"The test's sensitivity and specificity were {accuracy}."
    )


def advice(problem: SurveyProblem, flagged: list[str]) -> str:
    shared = ", or set options.shared_test: false" * problem.settings.options.shared_test
    return (
        "The stated accuracy of the test may not suit these data. Give priors.sensitivity and "
        f"priors.specificity wider priors{shared}."
    )


_WORDS = {
    "p_infected": "the share of people infected|in",
    "p_symptomatic": "the share of infections with symptoms|in",
    "p_background": "the chance of symptoms from other causes|in",
    "sensitivity": "the sensitivity|in",
    "specificity": "the specificity|in",
    "options.symptom_overlap=true": "causes of symptoms that may overlap",
    "options.symptom_overlap=false": "causes of symptoms that exclude each other",
    "options.shared_test=true": "one accuracy for all sites",
    "options.shared_test=false": "an accuracy for each site",
}

WORDING: Wording[Settings, Survey] = Wording(
    headline=lambda fit: fit.names("p_symptomatic", "p_infected"),
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    references=[
        "Mitchell PK, et al. (2019). Reassessing serosurvey-based estimates of the symptomatic "
        "proportion of Zika virus infections. Am J Epidemiol 188:206–213. doi:10.1093/aje/kwy189."
    ],
)
