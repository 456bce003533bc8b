import arviz_stats
import numpy as np
import pytest

from epilatent.config.sampling import Convergence
from epilatent.inference.convergence import diagnose, escalate, summarise
from epilatent.inference.engines.warmup import unconstrain
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.program import Tuning
from epilatent.models import get_model
from epilatent.models.plans import plan_of
from epilatent.reporting.findings import verdict
from epilatent.results.outcomes import assess
from epilatent.results.tabulate import agreement_table
from helpers import CMDSTAN, ROOT, fit_of
from running import SURVEY

ZIKA = SURVEY | {"data": str(ROOT / "resources/zika.csv")}
GATE, TUNING = Convergence(), Tuning(200, 1000)


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal((4, 1000))


def judged(draws, sampled=True, **stats):
    healthy = {
        "diverging": np.zeros((4, 1000)),
        "tree_depth": np.ones((4, 1000)),
        "energy": noise(1),
    }
    summary = summarise(["x"], draws[None], np.array([sampled]))
    return diagnose(summary, healthy | stats, TUNING, GATE)


def test_the_summary_is_arvizs():
    draws = noise().cumsum(axis=1)
    row = summarise(["x"], draws[None], np.array([True])).loc["x"]
    assert row["r_hat"] == pytest.approx(float(arviz_stats.rhat(draws)))
    assert row["ess_bulk"] == pytest.approx(float(arviz_stats.ess(draws)))
    assert row["ess_tail"] == pytest.approx(float(arviz_stats.ess(draws, method="tail", prob=0.05)))
    assert row["lower"] == pytest.approx(np.quantile(draws, 0.025))
    for end, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        theirs = arviz_stats.mcse(draws, method="quantile", prob=level)
        assert row[f"mcse_{end}"] == pytest.approx(float(theirs))


@pytest.mark.parametrize(
    ("found", "missed"),
    [
        (lambda: judged(noise()), set()),
        (lambda: judged(noise() + np.arange(4)[:, None]), {"max_rhat", "min_ess"}),
        (lambda: judged(np.ones((4, 1000))), {"max_rhat", "min_ess"}),
        (lambda: judged(np.ones((4, 1000)), sampled=False), set()),
        (lambda: judged(noise() * np.nan, sampled=False), {"max_rhat", "min_ess"}),
        (lambda: judged(noise(), diverging=np.eye(4, 1000)), {"max_divergences"}),
        (lambda: judged(noise(), tree_depth=np.full((4, 1000), 10)), {"max_saturated"}),
        (lambda: judged(noise(), energy=noise().cumsum(axis=1)), {"min_ebfmi"}),
    ],
)
def test_each_criterion_can_fail(found, missed):
    assert found().misses.keys() == missed


def test_a_retry_answers_what_was_missed():
    smaller = escalate(TUNING, judged(noise(), diverging=np.eye(4, 1000)), GATE)
    assert (smaller.target_accept > 0.9, smaller.draws) == (True, 1000)
    longer = escalate(TUNING, judged(noise().cumsum(axis=1)), GATE)
    assert (longer.target_accept, longer.draws * longer.thin >= 2000) == (0.8, True)


def test_chains_that_are_too_short_are_lengthened_until_they_pass():
    record = fit_of(ZIKA | {"sampling": {"draws": 40}}).record
    assert record.diagnostics.converged
    assert record.retries > 0
    assert record.tuning.draws > 40


@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_threads_never_alter_a_draw(engine):
    one = fit_of(
        ZIKA | {"sampling": {"draws": 50}, "convergence": {"max_retries": 0}}, engine=engine
    )
    two = fit_problem(one.problem, engine, seed=1, threads=2)
    np.testing.assert_array_equal(one.values["p_infected"], two.values["p_infected"])


def test_stans_bounds_are_undone():
    lower, upper = np.array([1, 1, -np.inf, -np.inf]), np.array([3, np.inf, 1, np.inf])
    draws = np.array([[2.5, 1 + np.e, 1 - np.e, 7, -4]])
    np.testing.assert_allclose(unconstrain(draws, lower, upper), [[np.log(3), 1, 1, 7, -4]])


def test_engines_agree_unless_one_samples_another_posterior():
    both = ZIKA | {"engine": ["stan", "jags"], "checks": {"fit": False, "prior_sensitivity": False}}
    plan = plan_of("a", 1, both)
    cell, wording = plan.cell(0), get_model("serosurvey").wording
    stan, jags = (assess(fit_of(both, engine=engine), cell) for engine in ("stan", "jags"))
    assert verdict(plan, wording, [stan, jags], agreement_table([stan, jags])) == {
        "verdict": "Converged, all 2 fits; the engines agree",
        "failures": [],
    }

    other = fit_of(both | {"priors": {"sensitivity": 0.94, "specificity": 0.95}}, engine="jags")
    apart = [stan, assess(other, cell)]
    found = verdict(plan, wording, apart, agreement_table(apart))
    assert found["verdict"].endswith("the engines disagree")
    assert "p_infected[Yap]" in found["failures"][0]


@pytest.mark.parametrize("engine", ["stan", CMDSTAN])
def test_thinning_hides_no_divergence(engine):
    def found(draws, thin):
        sampling = {"draws": draws, "thin": thin, "warmup": 200, "target_accept": 0.2}
        analysis = ZIKA | {"sampling": sampling, "convergence": {"max_retries": 0}}
        return fit_of(analysis, engine=engine).record.diagnostics

    whole, thinned = found(500, 1), found(50, 10)
    assert thinned.divergences == whole.divergences > 0
    assert thinned.min_ebfmi == pytest.approx(whole.min_ebfmi)


def test_chains_run_until_the_headline_is_as_precise_as_asked():
    fit = fit_of(ZIKA | {"convergence": {"max_mcse": 0.001}})
    headline = fit.summary.loc[fit.problem.model.wording.headline(fit)]
    assert fit.record.diagnostics.converged and fit.record.retries
    assert headline.filter(like="mcse").max(axis=None) <= 0.001
    cut_short = fit_of(ZIKA | {"convergence": {"max_mcse": 0.001, "max_retries": 0}})
    assert cut_short.record.diagnostics.misses.keys() == {"max_mcse"}
