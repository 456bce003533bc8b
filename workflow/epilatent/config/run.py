"""A whole config: the run's defaults and its analyses."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from epilatent.config.messages import explain
from epilatent.config.plan import Plan
from epilatent.config.sampling import Checks, Convergence, Sampling
from epilatent.config.section import Label, Section
from epilatent.errors import InputError

_INHERITED = ("sampling", "convergence", "checks")
_FOLDER_NAME = re.compile(r"\w[\w .+-]{0,99}(?<![ .])")


class Config(Section):
    """The top level of a config file."""

    seed: int = Field(1, ge=0)
    """The seed from which every other is derived."""
    results: str = Field("results", min_length=1, pattern=r"^[^{}]*$")
    """The folder for results, relative to the working directory."""
    sampling: Sampling = Field(default_factory=Sampling)
    """How long to sample."""
    convergence: Convergence = Field(default_factory=Convergence)
    """The gate that every fit must pass."""
    checks: Checks = Field(default_factory=Checks)
    """Which checks of the model to make."""
    analyses: dict[Label, dict[str, Any]] = Field(min_length=1)
    """Name: analysis. The name is also that of its results folder."""


@dataclass(frozen=True)
class Run:
    results: Path
    plans: dict[str, Plan]

    def names(self, target: str) -> list[str]:
        """The analyses that a target covers: `estimates`, `planning` or `calibration`."""
        settings = {name: plan.settings for name, plan in self.plans.items()}
        if target == "estimates":
            return [name for name in settings if settings[name].can_fit]
        asked = [name for name in settings if getattr(settings[name], target) is not None]
        return asked or (
            [n for n in settings if settings[n].can_simulate] if target == "calibration" else []
        )

    def default_targets(self) -> list[str]:
        """With data, the estimates. A config without any is there for its simulations."""
        if self.names("estimates"):
            return ["estimates"]
        return [
            target
            for target in ("planning", "calibration")
            if any(getattr(plan.settings, target) is not None for plan in self.plans.values())
        ]

    def findings(self, target: str) -> list[Path]:
        inside = "" if target == "estimates" else target
        return [self.results / name / inside / "findings.json" for name in self.names(target)]

    def require(self, target: str | None) -> list[str]:
        """Refuse a target, or the default, that would do nothing."""
        targets = [target] if target else self.default_targets()
        if not targets or not self.names(targets[0]):
            needed = "planning: {sizes: [100, 200]}" if target == "planning" else "data: FILE"
            raise InputError(f"No analysis has anything to run for this target. Add {needed}.")
        return targets


def validate_run(written: Any, source: str, plan_of: Callable[..., Plan]) -> Run:
    """Validate everything, and report the faults of all analyses together."""
    try:
        config = Config.model_validate(written)
    except ValidationError as error:
        raise InputError(explain(error, f"{source}:")) from None
    plans: dict[str, Plan] = {}
    faults = []
    for name, analysis in config.analyses.items():
        try:
            plan = plan_of(name, config.seed, _with_defaults(analysis, config), source)
            _check_name(plan, plans)
            plans[name] = plan
            plan.validate()
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return Run(Path(config.results), plans)


def _with_defaults(analysis: dict[str, Any], config: Config) -> dict[str, Any]:
    merged = dict(analysis)
    for key in _INHERITED:
        own = analysis.get(key) or {}
        if isinstance(own, dict):
            merged[key] = getattr(config, key).model_dump(exclude_defaults=True) | own
    return merged


def _check_name(plan: Plan, earlier: dict[str, Plan]) -> None:
    if not _FOLDER_NAME.fullmatch(plan.name) or plan.name.casefold() in ("index.html", "readme.md"):
        raise InputError(
            f"{plan.place}: the name becomes a folder. Use up to 100 letters, digits, spaces "
            "and _ . + -, starting with a letter or digit."
        )
    if plan.name.casefold() in map(str.casefold, earlier):
        raise InputError(
            f"{plan.place}: another analysis has this name in other capitals, and on some "
            "systems they would share a folder. Rename one."
        )
