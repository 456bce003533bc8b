import json
import re
import sys

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilatent.cli.reference import GENERATED
from epilatent.config.yaml_text import parse_yaml, read_yaml
from epilatent.errors import InputError
from epilatent.models.plans import load_config, parse_config, plan_of
from epilatent.runner.schedule import Schedule
from epilatent.steps.batches import indices, spans
from helpers import ROOT
from running import SURVEY, call

SCHEMA = jsonschema.Draft202012Validator(json.loads((ROOT / "config/schema.json").read_text()))
SHIPPED = sorted((ROOT / "config").rglob("*.yaml"))


def first_plan(**changes):
    return parse_config({"analyses": {"a": SURVEY | changes}}).plans["a"]


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_the_generated_files_have_not_drifted(path):
    assert path.read_text(encoding="utf-8") == GENERATED[path](), "run `make reference`"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_shipped_config_is_valid_and_meets_the_schema(path):
    assert load_config(path).plans
    SCHEMA.validate(read_yaml(path))


def test_the_schema_refuses_a_misspelt_key():
    with pytest.raises(jsonschema.ValidationError):
        SCHEMA.validate({"analyses": {"a": SURVEY | {"prior": {}}}})


def test_validating_imports_nothing_heavy():
    program = (
        "import sys, pathlib, epilatent.runner.launch, epilatent.cli, epilatent.models.plans as m;"
        "m.load_config(pathlib.Path('config/config.yaml'));"
        "print(sorted({'numpy', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    assert call([sys.executable, "-c", program], ROOT).strip() == "[]"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "serosurvy"}, "a.model: .*Did you mean 'serosurvey'"),
        ({"prior": {}}, "unknown key 'prior'. Did you mean 'priors'"),
        ({"engine": "jag"}, "a.engine .*Did you mean 'jags'"),
        ({"engine": ["stan", "stan"]}, "same engine twice"),
        ({"data": None}, "name the data file"),
        ({"sampling": {"chains": 1}}, "sampling.chains: .* greater than or equal to 2"),
        ({"priors": {"sensitivty": 1}}, "Did you mean 'sensitivity'"),
        ({"priors": {"sensitivity": {"betta": [1, 1]}}}, "Did you mean 'beta'"),
        ({"priors": {"sensitivity": {"normall": {"mean": 0, "sd": 1}}}}, "Did you mean 'normal'"),
        ({"priors": {"sensitivity": {"beta": [-1, 1]}}}, r"sensitivity.beta \(item 1\).* than 0"),
        ({"priors": {"sensitivity": {"normal": [0, 1]}}}, "name the numbers"),
        ({"priors": {"sensitivity": {"half_normal": {"sd": 1, "precision": 1}}}}, "either sd or"),
        ({"priors": {"sensitivity": {"uniform": [1, 0]}}}, "1 is not below 0"),
        ({"priors": {"sensitivity": {"median": 0.5}}}, "interval, median"),
        ({"priors": {"sensitivity": {"median": 0.9, "interval": [0.1, 0.5]}}}, "inside"),
        ({"priors": {"sensitivity": {"correct": 5, "tested": 4}}}, "cannot exceed"),
        ({"priors": {"sensitivity": True}}, "a prior is a number"),
        ({"grid": {"engine": ["stan"]}}, "starts with priors"),
        ({"grid": {"options.shared_tests": [True]}}, "Did you mean 'shared_test'"),
        ({"grid": {"priors.sensitivity": []}}, "at least one value"),
        ({"grid": {"priors.sensitivity": [0.9, 0.9]}}, "given twice"),
        ({"grid": {"priors.sensitivity": [0.9, "high"]}}, "valid number"),
        ({"grid": {"priors.sensitivity": {"from": 1, "to": 0, "step": 0.1}}}, "never leads"),
        ({"grid": {"priors.sensitivity": {"from": 0, "to": 1, "step": 1e-12}}}, "past the limit"),
    ],
)
def test_a_fault_is_named_with_its_key(changes, message):
    with pytest.raises(InputError, match=message) as error:
        first_plan(**changes)
    assert str(error.value).startswith("config: analyses.a")


@pytest.mark.parametrize("name", ["..", "../up", "a/b", "/root", ".hidden", "{x}", "a;b", "a\n"])
def test_a_name_cannot_leave_the_results_folder(name):
    with pytest.raises(InputError, match="becomes a folder"):
        parse_config({"analyses": {name: SURVEY}})


def test_the_faults_of_all_analyses_come_together():
    with pytest.raises(InputError, match=r"(?s)analyses\.a.*analyses\.b"):
        parse_config({"analyses": {"a": {"model": "x"}, "b": SURVEY | {"engine": "y"}}})


def test_an_analysis_overrides_the_defaults_key_by_key():
    analyses = {"a": SURVEY | {"sampling": {"draws": 50}}}
    run = parse_config({"sampling": {"chains": 3, "draws": 70}, "analyses": analyses})
    sampling = run.plans["a"].settings.sampling
    assert (sampling.chains, sampling.draws) == (3, 50)


def test_yaml_is_read_as_its_author_meant_it(tmp_path):
    text = "\ufeffa: 1e-3\r\nno: yes\r\n1: 007\r\nb: [true, ~, 2024-01-31, -.inf]\r\n"
    (tmp_path / "c.yaml").write_bytes(text.encode())
    assert read_yaml(tmp_path / "c.yaml") == {
        "a": 0.001,
        "no": "yes",
        "1": "007",
        "b": [True, None, "2024-01-31", float("-inf")],
    }


def test_yaml_anchors_merge():
    assert parse_yaml("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "c")["b"] == {"p": 1, "q": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  b: 1\n  b: 2\n", "line 3: the key 'b' is already on line 2"),
        ("a:\n\tb: 1\n", "line 2.*spaces, not tabs"),
        ("a: {s[x]: 1}", "in quotes"),
        ("a: &x [*x]", "refers to itself"),
        ("a: !!python/name:os.getcwd ''", "line 1"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(30)),
            "millions",
        ),
    ],
)
def test_broken_yaml_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text, "c.yaml")


def test_a_grid_gives_every_combination_with_exact_steps():
    plan = first_plan(
        grid={
            "priors.sensitivity": {"from": 0.7, "to": 0.85, "step": 0.05},
            "priors.specificity[Yap]": {"values": {"narrow": {"beta": [45, 2]}, "sure": 1}},
            "options.symptom_overlap": [True, False],
        }
    )
    assert len(plan) == len({cell.seed for cell in plan}) == 16
    assert plan.axes[0].values == (0.7, 0.75, 0.8, 0.85)
    cell = plan.cell(9)
    assert list(cell.labels.values()) == ["0.8", "narrow", "false"]
    assert {label: str(prior) for label, prior in cell.settings.priors.specificity.items()} == {
        "*": "0.95",
        "Yap": "{beta: [45, 2]}",
    }


def test_a_cells_seed_depends_on_the_runs_seed_and_that_cell_alone():
    def seed(run_seed, name, grid):
        cells = plan_of(name, run_seed, SURVEY | {"grid": grid})
        return next(c.seed for c in cells if float(c.labels["priors.sensitivity"]) == 1)

    small = {"priors.sensitivity": [1], "priors.specificity": [0.9]}
    large = {"priors.specificity": [0.9, 0.8], "priors.sensitivity": [0.7, 1.0]}
    assert seed(1, "a", small) == seed(1, "b", large) != seed(2, "a", small)


@settings(derandomize=True)
@given(st.integers(1, 3000), st.integers(1, 300))
def test_batches_cover_each_cell_once(count, most):
    covered = [indices(span) for span in spans(count, most)]
    assert [index for span in covered for index in span] == list(range(count))
    assert max(map(len, covered)) <= most


def test_a_retry_asks_for_more_and_so_does_more_work():
    schedule = Schedule(first_plan())
    assert schedule.memory_mb(2) > schedule.memory_mb(1)
    assert schedule.minutes(2, fits=50) > schedule.minutes(1, fits=50) > schedule.minutes(1, fits=1)


def test_every_file_that_the_docs_name_exists():
    folders = ("workflow", "config", "docs", "tests", "benchmarks", "envs", "resources")
    paths = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    for page in [ROOT / "README.md", *ROOT.glob("config/*.md"), *ROOT.glob("docs/**/*.md")]:
        text = page.read_text(encoding="utf-8")
        for name in re.findall(r"`(\w[\w/]*\.(?:py|stan|jags))`", text):
            assert any(path.endswith(f"/{name}") for path in paths), (page, name)
        for link in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (page.parent / link).exists(), (page, link)
