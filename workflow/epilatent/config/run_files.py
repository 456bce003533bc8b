"""Find the config files of a run, and merge them as Snakemake would."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epilatent.config.yaml_text import read_yaml
from epilatent.errors import InputError

_USUAL = ("config.yaml", "config.yml", "config/config.yaml")


def default_config() -> Path:
    for name in _USUAL:
        if Path(name).is_file():
            return Path(name)
    raise InputError(
        "There is no config.yaml or config/config.yaml in this folder. Name a config file, or "
        "start a study with `epilatent init DIR`."
    )


def read_configs(paths: Sequence[Path], overrides: Mapping[str, Any]) -> Any:
    """Later files, and then `--config`, override earlier ones key by key."""
    merged = read_yaml(paths[0])
    for later in [*map(read_yaml, paths[1:]), dict(overrides)]:
        merged = _merge(merged, later) if later else merged
    return merged


def _merge(earlier: Any, later: Any) -> Any:
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    return earlier | {key: _merge(earlier.get(key), value) for key, value in later.items()}
