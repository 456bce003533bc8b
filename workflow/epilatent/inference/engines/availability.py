"""Whether an engine can run here, found without the cost of importing it."""

import os
import re
from collections.abc import Iterable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from epilatent.errors import InputError

_SAME_PROGRAMS = "`engine: stan` needs nothing installed."


def require_engines(names: Iterable[str]) -> None:
    for name in set(names):
        if name == "jags" and find_spec("pyjags") is None:
            raise InputError(
                "engine: jags needs pyjags, which has no ready-made build for this system. Install "
                "JAGS and a C++ compiler (on a Mac: brew install jags), then pip install pyjags; "
                f"or else use Python 3.13 on Linux or a recent Mac. {_SAME_PROGRAMS}"
            )
        if name == "cmdstan":
            _refuse_mismatch(require_cmdstan())


def cmdstan_version(home: Path) -> tuple[int, ...]:
    """As its makefile states it; empty if it does not."""
    makefile = home / "makefile"
    text = makefile.read_text(errors="replace") if makefile.is_file() else ""
    stated = re.search(r"CMDSTAN_VERSION *:?= *(\d+)\.(\d+)\.(\d+)", text)
    return tuple(map(int, stated.groups())) if stated else ()


def _refuse_mismatch(home: Path) -> None:
    found, driver = cmdstan_version(home), version("cmdstanpy")
    if found and found < (2, 37) and int(driver.partition(".")[0]) >= 2:
        raise InputError(
            f"cmdstanpy {driver} needs CmdStan 2.37 or later, but {home} has "
            f"{'.'.join(map(str, found))}. Run pip install 'cmdstanpy<2', or install a newer "
            f"CmdStan with `python -m cmdstanpy.install_cmdstan`. {_SAME_PROGRAMS}"
        )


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
