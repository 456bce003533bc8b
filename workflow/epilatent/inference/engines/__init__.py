"""The samplers. Each module has `version()` and `sample(job)`; see `base`."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from epilatent.inference.engines.base import Engine

LANGUAGES = {"stan": "stan", "cmdstan": "stan", "jags": "jags"}


def get_engine(name: str) -> "Engine":
    return cast("Engine", import_module(f"{__name__}.{name}"))
