import pandas as pd

from running import SURVEY, epilatent, write_study


def test_planning_and_calibration_run_in_batches_without_data(tmp_path):
    analysis = {key: value for key, value in SURVEY.items() if key != "data"} | {
        "design": {"people": {"A": 100}},
        "truth": {"p_infected": 0.5, "p_symptomatic": 0.4, "p_background": 0.1},
        "planning": {"sizes": [20, 2000], "replicates": 12, "detect": {"p_symptomatic[A]": 0.25}},
        "calibration": {"replicates": 20},
        "batch_size": 20,
    }
    write_study(tmp_path, {"a": analysis})
    output = epilatent(tmp_path, "run")
    assert "80% power is 2,000" in output
    assert "a: Calibrated" in output
    folder = tmp_path / "results/a"
    assert len(list(folder.glob("logs/planning-*.log"))) == 2
    table = pd.read_csv(folder / "planning/planning.csv").set_index(["parameter", "size"])
    small, large = (table.loc["p_symptomatic[A]", size] for size in (20, 2000))
    assert small["interval_width"] > 4 * large["interval_width"]
    assert small["power"] < large["power"]
    assert pd.read_csv(folder / "calibration/calibration.csv")["replicates"].tolist() == [20] * 4
    assert len(list(folder.glob("*/*.png"))) == 2
