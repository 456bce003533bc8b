"""From a config as written to validated plans, each with its model's own settings."""

from pathlib import Path
from typing import Any

from epilatent.config.plan import Plan
from epilatent.config.run import Run, validate_run
from epilatent.config.yaml_text import read_yaml
from epilatent.errors import InputError, suggest
from epilatent.models import MODELS, settings_class


def plan_of(name: str, seed: int, written: dict[str, Any], source: str = "config") -> Plan:
    model = written.get("model")
    if not isinstance(model, str) or model not in MODELS:
        fault = f"there is no model '{model}'." if model else "name the model."
        hint = suggest(str(model or ""), MODELS)
        raise InputError(f"{source}: analyses.{name}.model: {fault} {hint}")
    return Plan(name, seed, written, settings_class(model), source)


def parse_config(written: Any, source: str = "config") -> Run:
    return validate_run(written, source, plan_of)


def load_config(path: Path) -> Run:
    return parse_config(read_yaml(path), str(path))
