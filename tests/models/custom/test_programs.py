"""Programs as people save them, and what is said when they cannot run."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

import epilatent
from epilatent.cli import main
from epilatent.errors import InputError
from epilatent.inference.engines.verbatim_jags import started
from helpers import CMDSTAN, assert_within_monte_carlo_error, fit_of, problem_of

JAGS = "model {\n  y ~ dbin(p, n)\n  p ~ dbeta(p_a, p_b)\n}"
STAN = """data { int n, y; real p_a, p_b; }
parameters { real<lower=0, upper=1> p; }
model { p ~ beta(p_a, p_b); y ~ binomial(n, p); }"""
BERNOULLI = "model { for (i in 1:N) { y[i] ~ dbern(p) }\n p ~ dbeta(2, 3) }"
COUNTS = {"y": 12, "n": 40}
EXACT = {"p": {"mean": beta(14, 31).mean(), "sd": beta(14, 31).std()}}


@pytest.fixture
def analysis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def analysis(text, priors=True, **options):
        (tmp_path / "model.txt").write_text(text)
        written = {"model": "custom", "options": {"program": "model.txt"} | options}
        return written | ({"priors": {"p": {"beta": [2, 3]}}} if priors else {})

    return analysis


@pytest.mark.parametrize(
    "engine",
    ["jags", "stan", pytest.param("cmdstan", marks=[pytest.mark.validation, *CMDSTAN.marks])],
)
def test_a_prior_reaches_the_program_as_data(analysis, engine):
    written = analysis(JAGS if engine == "jags" else STAN, values=COUNTS, inits={"p": 0.4})
    assert_within_monte_carlo_error(fit_of(written | {"engine": engine}, engine=engine), EXACT)


@pytest.mark.parametrize(
    "text",
    [
        "model{\n y ~ dbin(p, n)\n p ~ dbeta(2, 3) I(0.001,)\n#data# y, n\n#monitor# p, deviance\n"
        '#modules# glm on\n}\ninits{\n"p" <- 0.1\n".RNG.seed" <- 1\n}\n'
        'data{\n"y" <- 12\n"n" <- 40\n}',
        "var p;\ndata { y <- sum(seen.all) }\nmodel "
        "{ y ~ dbin(p, n); p ~ dbeta(2, 3) }\nlist(seen.all = c(5, 7), n = 40)\nlist(p = 0.2)",
        'text <- "\nmodel { 12 -> 1 }"'.replace("12 -> 1", "y ~ dbin(p, n)\n p ~ dbeta(2, 3)")
        + "\ndata{ y <- 12; n <- 40 }",
    ],
)
def test_jags_is_taken_as_it_was_saved(analysis, text):
    assert_within_monte_carlo_error(fit_of(analysis(text, False), engine="jags"), EXACT)


def test_a_grid_over_a_tables_rows_and_priors_is_checked_and_drawn(analysis, tmp_path):
    text = """model {
      for (i in 1:N) {
        y[i] ~ dbin(p[group[i]], n[i])
        y_rep[i] ~ dbin(p[group[i]], n[i])
        pointwise[i] <- logdensity.bin(y[i], p[group[i]], n[i])
      }
      for (g in 1:N_group) { p[g] ~ dbeta(p_a, p_b) }
      high <- step(p[1] - 0.3); one <- 1; never <- log(step(p[1] - 0.3))
    }"""
    rows = [
        (site, group, y, 20) for site in "AB" for group in ("child", "adult") for y in (4, 6, 7)
    ]
    pd.DataFrame(rows, columns=["site", "group", "y", "n"]).to_csv("data.csv", index=False)
    options = {
        "monitor": ["p", "high", "one", "never"],
        "log_likelihood": "pointwise",
        "replicates": {"y_rep": "y"},
    }
    grid = {"read.where.site": ["A", "B"], "priors.p": [{"beta": [1, 1]}, {"beta": [90, 10]}]}
    written = analysis(text, False, **options) | {"data": "data.csv", "grid": grid}
    results = epilatent.fit(written, folder=tmp_path / "out", report=True)
    assert results.converged
    assert set(results.summary["parameter"]) == {"p[adult]", "p[child]", "high", "one", "never"}
    assert results.tables["comparison"]["priors.p"].iloc[0] == "{beta: [1, 1]}"
    assert results.tables["fit_checks"].groupby("priors.p")["flagged"].any().tolist() == [
        False,
        True,
    ]
    assert all("was not checked" in one["reliance"] for one in results.findings["answers"])
    assert "logdensity.bin" in (tmp_path / "out/report.html").read_text()


def test_chains_start_apart_and_missing_values_stay_missing(analysis):
    text = """model { for (i in 1:3) { y[i] ~ dnorm(m, 1) }
      m ~ dnorm(0, 1e-4); s ~ dunif(2, 3); y2 ~ dnorm(0, s) }"""
    problem = problem_of(analysis(text, False, values={"y": [1, None, 3], "y2": 0}))
    program = problem.model.program(problem, "jags")
    assert program.latent == ("m", "s")
    starts = started(program, np.random.default_rng(1), {"chains": 4, "seed": 1}).parameters
    assert all(len({one[name].item() for one in starts}) == 4 for name in "ms")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (JAGS.replace("n)", "n"), {"values": COUNTS}, r"model.txt, line 3: syntax error.*bracket"),
        (JAGS, {"values": {"y": 1}}, r"line 2: Unknown variable n\. Give it"),
        (
            JAGS,
            {"values": {"y": 50, "n": 40}},
            r"line 2: .*inconsistent with parents.*options.inits",
        ),
        (JAGS, {"values": COUNTS, "monitor": ["pp"]}, "no variable 'pp'.*Did you mean 'p'"),
        (BERNOULLI, {"values": {"y": [1, 2], "N": 2}}, r"node y\[2\].*a code such as 2"),
        (
            BERNOULLI.replace("dbern(p)", "dcat(c(p, 1 - p))"),
            {"values": {"y": 0, "N": 1}},
            "node y",
        ),
        ("model { y ~ dcat(p)\n p ~ ddirch(c(p_a, p_b)) }", {"values": {"y": 0}}, "node y"),
        (
            "model { y ~ dpois(rate)\n rate ~ dgamma(p_a, p_b) }",
            {"values": {"y": -9}},
            "line 1: Error in node y",
        ),
        (
            "model { y ~ dmulti(p, sum(y))\n p ~ ddirch(c(p_a, p_b)) }",
            {"values": {"y": [3, 4]}},
            r"some or all of the following nodes: y.*A node depends on itself",
        ),
        (JAGS.replace("dbeta(p_a, p_b)", "dflat()"), {"values": COUNTS}, "line 3: .*no flat prior"),
        (JAGS.replace("p_b", "p_sd"), {"values": COUNTS}, "reads p_sd"),
        (STAN, {"values": {"n": 3}}, "line 1: the data have no 'y'"),
        (STAN, {"values": {"n": 3, "y": [1, 2]}}, "line 1: .*variable name=y.*Check its size"),
        (
            STAN.replace("int n, y;", "int n; int y[2];"),
            {"values": COUNTS},
            r"line 1: .*old array syntax",
        ),
        ("#include absent.stan\n" + STAN, {}, "line 1: absent.stan is not beside"),
    ],
)
def test_each_fault_gives_one_message_before_sampling(analysis, text, options, message):
    with pytest.raises(InputError, match=message):
        epilatent.fit(analysis(text, **options))


def test_an_include_is_an_input_and_unread_data_are_warned_of(analysis, tmp_path):
    head, _, rest = STAN.partition("\n")
    (tmp_path / "head.stan").write_text(head)
    results = epilatent.fit(analysis(f"#include head.stan\n{rest}", values=COUNTS | {"spare": 1}))
    assert "head.stan" in results.provenance["data_sha256"]
    assert results.findings["warnings"] == ["The program never reads spare."]


def test_more_draws_than_memory_holds_are_refused(analysis):
    text = "model { p ~ dbeta(p_a, p_b)\n many <- rep(p, 50000) }"
    written = analysis(text, monitor=["many"]) | {"sampling": {"draws": 1_000_000}}
    with pytest.raises(InputError, match="largest variable is many"):
        epilatent.fit(written)


@pytest.mark.parametrize(
    "text",
    [
        BERNOULLI,
        "data { int N; array[N] int y; } parameters { real<lower=0, upper=1> p; }\n"
        "model { p ~ beta(2, 3); target += bernoulli_lpmf(y | p); }",
    ],
)
def test_an_outcome_in_words_is_read_as_results(analysis, text):
    pd.DataFrame({"y": ["pos"] * 12 + ["neg"] * 28}).to_csv("data.csv", index=False)
    written = analysis(text, False) | {"data": "data.csv"}
    engine = "jags" if text == BERNOULLI else "stan"
    assert_within_monte_carlo_error(fit_of(written, engine=engine), EXACT)


def test_codes_that_are_computed_with_are_warned_of_and_no_priors_are_needed(
    analysis, tmp_path, capsys
):
    text = """model { for (i in 1:N) { y[i] ~ dnorm(a[site[i]] + b * smokes[i], 1) }
      for (j in 1:2) { a[j] ~ dnorm(0, 1) } b ~ dnorm(0, 1) }"""
    table = {"y": [1, 3, 2, 4], "site": list("AABB"), "smokes": ["no", "yes"] * 2}
    pd.DataFrame(table).to_csv("data.csv", index=False)
    written = analysis(text, False) | {"data": "data.csv"}
    results = epilatent.fit(written, folder=tmp_path / "out", report=True)
    (warning,) = results.findings["warnings"]
    assert "computes with smokes, whose text is coded 1 for no and 2 for yes" in warning
    assert results.priors.empty
    (tmp_path / "config.yaml").write_text(json.dumps({"analyses": {"mine": written}}))
    assert main(["check"]) == 0
    assert "Priors" not in capsys.readouterr().out


def test_impossible_data_are_refused_in_a_cell_that_is_shaped_like_a_sound_one(analysis):
    grid = {"options.values.y": [[0, 1], [1, 2]]}
    with pytest.raises(InputError, match=r"node y\[2\]"):
        epilatent.fit(analysis(BERNOULLI, False, values={"N": 2}) | {"grid": grid})


def test_a_node_that_is_bounded_by_another_is_monitored(analysis):
    text = """model { y ~ dbin(0.3 * se + 0.7 * (1 - sp), n)
      sp ~ dbeta(4, 2); se ~ dbeta(2, 2) T(1 - sp, ) }"""
    fit = fit_of(analysis(text, False, values=COUNTS), engine="jags")
    assert (fit.scalars["se"] + fit.scalars["sp"] > 1).all()


def test_a_variable_that_is_never_a_number_is_warned_of(analysis):
    text = STAN + "\ngenerated quantities { real root = sqrt(p - 2); }"
    results = epilatent.fit(analysis(text, values=COUNTS, monitor=["p", "root"]))
    assert results.findings["warnings"] == [
        "root could not be summarised, as the draws are not numbers."
    ]


def test_an_outcome_without_data_is_warned_of(analysis):
    warnings = epilatent.fit(analysis(JAGS, values={"Y": 12, "n": 40})).findings["warnings"]
    assert any(one.startswith("No data are given for y,") for one in warnings)
    assert "No node is observed, so these estimates are the priors." in warnings


def test_numbers_are_labels_where_the_program_counts_their_levels(analysis):
    text = """model { for (i in 1:N) { y[i] ~ dbin(p[herd[i]], 20) }
      for (h in 1:N_herd) { p[h] ~ dbeta(2, 3) } }"""
    pd.DataFrame({"y": [5, 19, 7], "herd": [1001, 205, 1001]}).to_csv("data.csv", index=False)
    fit = fit_of(analysis(text, False) | {"data": "data.csv"}, engine="jags")
    assert list(fit.summary.index) == ["p[205]", "p[1001]"]
    assert_within_monte_carlo_error(fit, {"p[1001]": EXACT["p"]})


def test_numeric_ids_keep_their_order_when_each_has_one_row(analysis):
    text = """model { for (i in 1:N) { y[i] ~ dbin(p[herd[i]], n[herd[i]]) }
      for (h in 1:N_herd) { p[h] ~ dbeta(2, 3) } }"""
    pd.DataFrame({"y": [12, 5], "herd": [2, 1]}).to_csv("data.csv", index=False)
    written = analysis(text, False, values={"n": [90, 40]}) | {"data": "data.csv"}
    assert_within_monte_carlo_error(fit_of(written, engine="jags"), {"p[2]": EXACT["p"]})


def test_any_column_may_name_the_rows_or_mark_a_total(analysis):
    text = "model { for (i in 1:N) { y[i] ~ dbin(p[i], 40); p[i] ~ dbeta(2, 3) } }"
    written = analysis(text, False, labels={"p": "year"}) | {"data": "data.csv"}
    pd.DataFrame({"y": [12, 3, 15], "year": [2021, 2019, "Total"]}).to_csv("data.csv", index=False)
    with pytest.raises(InputError, match="row 4 is labelled 'Total'"):
        problem_of(written)
    fit = fit_of(written | {"read": {"skip_rows": [4]}}, engine="jags")
    assert_within_monte_carlo_error(fit, {"p[2021]": EXACT["p"]})


def test_a_median_that_is_no_probability_is_pointed_to_a_normal_prior(analysis):
    priors = {"p": {"median": 10, "interval": [2, 18]}}
    with pytest.raises(InputError, match=r"priors.p.* which 10 is not.*\{normal: "):
        epilatent.fit(analysis(JAGS, values=COUNTS) | {"priors": priors})
