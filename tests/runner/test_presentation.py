"""What a user sees: figures for a journal, and the terminal."""

import os
import pty
import subprocess
import termios
from contextlib import suppress

import pytest
from PIL import Image

from running import EPILATENT, GRID, SURVEY, epilatent, write_study


def test_figures_follow_the_journals_settings_without_a_refit(tmp_path):
    epilatent(write_study(tmp_path, {"a": SURVEY}), "run", "--no-report")
    results = tmp_path / "results/a"
    fitted = (results / "logs/fit-stan-1-1.log").read_text()
    figures = {"formats": ["svg", "tiff"], "dpi": 100, "width_mm": 127}
    labels = {"Yap": "Yap Island"}
    shown = {"figures": figures, "labels": labels, "title": "Three outbreaks"}
    epilatent(write_study(tmp_path, {"a": SURVEY | shown}), "run")
    assert (results / "logs/fit-stan-1-1.log").read_text() == fitted
    assert {path.suffix for path in results.glob("figures/chains.*")} == {".png", ".svg", ".tiff"}
    for path in results.glob("figures/*.tiff"):
        with Image.open(path) as image:
            assert image.width == pytest.approx(500, abs=1)
    for name in ("shares_by_site", "fit_checks", "priors_posteriors"):
        assert "Island" in (results / f"figures/{name}.svg").read_text()
    assert "<h1>Three outbreaks</h1>" in (results / "report.html").read_text()


def test_a_terminal_gets_a_bar_and_a_pipe_plain_lines(tmp_path):
    write_study(tmp_path, {"a": GRID})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command, shown = [*EPILATENT, "run", "--no-report"], b""
    with subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal) as run:
        os.close(terminal)
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert run.returncode == 0
    assert b" of 4 |" in shown and b" left" in shown and b"steps" not in shown
    assert b"a: Converged, all 4 fits." in shown
    piped = epilatent(tmp_path, "run", "--no-report", "--forceall")
    assert "steps (100%) done" in piped and " of 4 |" not in piped
