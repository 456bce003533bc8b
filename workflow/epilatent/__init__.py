"""Bayesian analysis of infection that cannot be seen directly.

`fit` runs one analysis from Python, and `load` opens stored results.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epilatent.errors import InputError
from epilatent.paths import VERSION

if TYPE_CHECKING:
    from epilatent.api import fit
    from epilatent.results.stored import Results, load

__version__ = VERSION
__all__ = ["InputError", "Results", "__version__", "fit", "load"]

_LAZY = {"fit": "api", "load": "results.stored", "Results": "results.stored"}


def __getattr__(name: str) -> Any:
    # Every job and `epilatent --help` import this package, and most never need pandas.
    if name not in _LAZY:
        raise AttributeError(f"module 'epilatent' has no attribute '{name}'")
    return getattr(import_module(f"epilatent.{_LAZY[name]}"), name)
