"""Find CmdStan where cmdstanpy would, without the cost of importing it."""

import os
import re
from pathlib import Path

from epilatent.errors import InputError


def find_cmdstan() -> Path | None:
    if chosen := os.environ.get("CMDSTAN"):
        candidates = [Path(chosen)]
    else:
        candidates = sorted(
            Path.home().glob(".cmdstan/cmdstan-*"),
            key=lambda path: [int(number) for number in re.findall(r"\d+", path.name)],
            reverse=True,
        )
    return next((path for path in candidates if (path / "bin" / "stanc").is_file()), None)


def require_cmdstan() -> Path:
    if found := find_cmdstan():
        return found
    where = os.environ.get("CMDSTAN") or "~/.cmdstan, and CMDSTAN is not set"
    raise InputError(
        f"engine: cmdstan needs CmdStan, but there is none in {where}. Install it with "
        "`python -m cmdstanpy.install_cmdstan`, or set CMDSTAN to the folder of one. "
        "`engine: stan` runs the same programs with nothing to install."
    )
