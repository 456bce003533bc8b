"""The samplers. Each module has `version()` and `sample(job)`; see `base`."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from epilatent.engines.base import Engine

LANGUAGES = {"stan": "stan", "cmdstan": "stan", "jags": "jags"}
INCLUDES = Path(__file__).parent / "include"


def get_engine(name: str) -> "Engine":
    return cast("Engine", import_module(f"{__name__}.{name}"))
