"""What results depend on, as digests: the config, the data, the code and the libraries."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from epilatent.config.analysis import PRESENTATION
from epilatent.config.plan import Plan
from epilatent.inference.engines.availability import cmdstan_version, find_cmdstan
from epilatent.paths import PACKAGE
from epilatent.results.stamps import digest

SIMULATIONS = ("planning", "calibration")
_SIMULATION_KEYS = {"truth", "design", *SIMULATIONS}
_NEEDED = {"estimates": set(), "planning": {"truth", "design"}, "calibration": {"design"}}
_NUMERICAL = ("numpy", "scipy", "pandas", "arviz-stats")
_SAMPLERS = {"stan": "stanli", "jags": "pyjags", "cmdstan": "cmdstanpy"}
_SOURCES = (".py", ".stan", ".jags", ".html")

type Hashes = Mapping[str, str | None]
"""A data file's path: its SHA-256, or None if it is missing."""


def part_for(plan: Plan, target: str) -> Plan:
    """The plan without the keys that only other targets, or the user's notebooks, read."""
    left_out = {*_SIMULATION_KEYS, "notebooks"} - _NEEDED[target] - {target}
    written = {key: value for key, value in plan.written.items() if key not in left_out}
    return replace(plan, written=written)


def fingerprints(plan: Plan, hashes: Hashes) -> dict[str, str]:
    """One for the whole `config`; then, for each target, one for its `draws` and one for the rest.

    The rest is quick to remake, so any change at all remakes it.
    """
    settings = plan.settings
    engines = [(engine, _engine_version(engine)) for engine in settings.engine]
    libraries = [*map(_version, _NUMERICAL), engines]
    everything = [hashes, libraries, _version("matplotlib"), code(settings.model)]
    found = {"config": digest(plan.name, plan.seed, plan.written, everything)}
    for target in _NEEDED:
        part = part_for(plan, target)
        found[target] = digest(target, plan.name, plan.seed, part.written, everything)
        found[f"{target} draws"] = digest(
            _posteriors(part, target, hashes), libraries, code(settings.model, drawing=False)
        )
    return found


def _posteriors(plan: Plan, target: str, hashes: Hashes) -> Any:
    """All of a plan that can change a draw, in a form that ignores how it was written."""
    # Replicates are numbered through the grid as it is written.
    plan = plan.in_standard_order if target == "estimates" else plan
    settings = plan.settings.model_dump(mode="json", exclude=PRESENTATION)
    entries = [*settings.items(), *((a.key, [a.labels, a.values]) for a in plan.axes)]
    return plan.seed, [(key, _standard(value, key, hashes)) for key, value in entries]


def _standard(value: Any, key: str, hashes: Hashes) -> Any:
    if isinstance(value, str) and value in hashes:
        return Path(value).name, hashes[value]
    if isinstance(value, list | tuple):
        return [_standard(item, key, hashes) for item in value]
    if not isinstance(value, dict):
        return value
    items = [(str(name), _standard(item, key, hashes)) for name, item in value.items()]
    # The order of named blocks, such as risk factors, is that of their parameters.
    blocks = all(isinstance(item, dict) for item in value.values())
    is_free = key.startswith(("priors", "truth", "read")) or (key != "design" and not blocks)
    return sorted(items, key=lambda item: item[0]) if is_free else items


@cache
def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return ""


def _engine_version(engine: str) -> str:
    home = find_cmdstan() if engine == "cmdstan" else None
    return f"{_version(_SAMPLERS[engine])} {home and cmdstan_version(home)}"


def program(model: str) -> str:
    """Of what CmdStan compiles."""
    sources = [path for path in _sources(model) if path.suffix == ".stan"]
    return digest(_contents(sources), _engine_version("cmdstan"))


@cache
def code(model: str, drawing: bool = True) -> str:
    """Of the library and one model's programs; without `drawing`, of what decides a fit."""
    return _contents(path for path in _sources(model) if drawing or not _only_shows(path))


@cache
def _sources(model: str) -> list[Path]:
    def belongs(parts: tuple[str, ...]) -> bool:
        of_a_model = parts[0] == "models" and len(parts) > 2
        return parts[1] == model if of_a_model else parts[0] not in ("cli", "runner", "_bundle")

    every = (path for path in PACKAGE.rglob("*") if path.suffix in _SOURCES)
    return sorted(path for path in every if belongs(path.relative_to(PACKAGE).parts))


def _only_shows(path: Path) -> bool:
    parts = path.relative_to(PACKAGE).parts
    return parts[0] == "reporting" or any("figure" in part for part in parts)


def _contents(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
