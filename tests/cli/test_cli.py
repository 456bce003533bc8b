import pandas as pd
import pytest

from epilatent import __version__
from epilatent.cli import main
from epilatent.cli.run import split_arguments
from epilatent.models import MODELS
from helpers import ROOT
from running import GRID, SURVEY, write_study


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"epilatent {__version__}\n"


@pytest.mark.parametrize("example", [*MODELS, "zika_grid", "strongyloides"])
def test_init_writes_a_commented_study_that_passes_check(example, tmp_path, monkeypatch, capsys):
    assert main(["init", "new study", "--example", example]) == 0
    monkeypatch.chdir(tmp_path / "new study")
    analyses = (tmp_path / "new study/config.yaml").read_text().count("    model: ")
    assert analyses == (2 if example == "custom" else 1)  # a program in each language
    assert main(["check"]) == 0
    assert "will run" in capsys.readouterr().out


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "zika.csv").write_text("mine")
    assert main(["init", "."]) == 2
    assert "would overwrite zika.csv" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_check_tells_what_was_read_dropped_and_implied(tmp_path, capsys):
    changes = {
        "read": {"where": {"site": ["Yap"]}},
        "priors": {"sensitivity": {"beta": [45.6, 2]}},
        "engine": ["stan", "jags"],
    }
    write_study(tmp_path, {"a": GRID | changes})
    assert main(["check"]) == 0
    output = capsys.readouterr().out
    for part in ("read 3 rows", "dropped 2 rows", "Beta(45.6, 2), 0.964 (0.886 to", "8 fits will"):
        assert part in output
    assert not (tmp_path / "results").exists()


def test_check_shows_your_prior_however_many_sites_there_are(tmp_path, capsys):
    sites = pd.read_csv(ROOT / "resources/zika.csv").sample(100, replace=True, random_state=1)
    sites.assign(site=range(100)).to_csv(tmp_path / "zika.csv", index=False)
    write_study(tmp_path, {"a": SURVEY})
    assert main(["check"]) == 0
    assert "specificity[100 labels]: fixed at 0.95" in capsys.readouterr().out


def test_check_goes_on_to_the_next_analysis(tmp_path, capsys):
    write_study(tmp_path, {"a": SURVEY | {"columns": {"site": "sites"}}, "b": SURVEY})
    assert main(["check"]) == 2
    output = capsys.readouterr()
    assert "Did you mean 'site'" in output.err
    assert "1 fit will run" in output.out


def test_simulate_writes_the_models_input_and_overwrites_nothing(tmp_path, capsys):
    write_study(tmp_path, {"a": SURVEY | {"truth": {"p_infected": 0.5, "p_symptomatic": 0.4}}})
    command = ["simulate", "--out", "new.csv", "--truth", "p_background=0.1", "--size", "5000"]
    assert main([*command, "--truth", "p_infected[Yap]=0"]) == 0
    frame = pd.read_csv("new.csv", index_col="site")
    assert frame.to_numpy().sum() == 5000
    assert frame.loc["Yap"].iloc[:2].sum() / frame.loc["Yap"].sum() == pytest.approx(0.05, abs=0.02)
    assert main(command) == 2
    assert "new.csv exists" in capsys.readouterr().err
    write_study(tmp_path, {"a": SURVEY | {"data": "new.csv"}})
    assert main(["check"]) == 0


def test_snakemakes_options_are_passed_on():
    words = "run --retries 2 -n my.yaml -c2 --config seed=3 --no-report --profile slurm"
    assert split_arguments(words.split()) == (
        ["run", "my.yaml", "-c2", "--no-report", "--profile", "slurm"],
        ["--retries", "2", "-n", "--config", "seed=3"],
    )
