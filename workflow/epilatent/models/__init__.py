"""The registry of models. Each is a folder with `settings.Settings` and `model.MODEL`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epilatent.config.analysis import Analysis
    from epilatent.modelling.model import Model

MODELS = (
    "serosurvey",
    "latent_class",
    "household_risk",
    "household_transmission",
    "household_final_size",
    "herd_freedom",
    "custom",
)


def settings_class(name: str) -> "type[Analysis]":
    """The model's part of the config. This imports nothing heavy."""
    settings: type[Analysis] = import_module(f"{__name__}.{name}.settings").Settings
    return settings


def get_model(name: str) -> "Model[Any, Any]":
    model: Model[Any, Any] = import_module(f"{__name__}.{name}.model").MODEL
    return model
