"""Find the config files of a run, and merge them as Snakemake would."""

from collections.abc import Iterator, Mapping, Sequence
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


def reread(given: Any, files: Mapping[Path, Any]) -> Any:
    """A config that a host workflow handed over, with its values as they were written.

    `files` holds each of the host's config files as Snakemake read it, by YAML 1.1, where `010`
    is 8 and `no` is false. The host may pass any part of them, or parts put together.
    """
    known: dict[str, list[tuple[Any, Any]]] = {}
    for path, theirs in files.items():
        for entry, meant in _entries(theirs, read_yaml(path, strict=False)):
            known.setdefault(_text(entry), []).append(meant)

    def mended(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        result = {}
        for key, value in node.items():
            readings = known.get(_text((key, value)), [])
            if len({_text(reading) for reading in readings}) > 1:
                raise InputError(
                    f"{' + '.join(map(str, files))}: Snakemake reads differently written values of "
                    f"'{key}' all as {value}. Put such values as 010 and no in quotes."
                )
            key, value = readings[0] if readings else (key, mended(value))
            result[key] = value
        return result

    return mended(given)


def _text(entry: tuple[Any, Any]) -> str:
    key, value = entry
    return repr((key, [*map(_text, value.items())] if isinstance(value, dict) else value))


def _entries(theirs: Any, ours: Any) -> Iterator[tuple[tuple[Any, Any], tuple[Any, Any]]]:
    """Every key and value, at any depth, in both readings."""
    if isinstance(theirs, list) and isinstance(ours, list):
        for pair in zip(theirs, ours, strict=False):
            yield from _entries(*pair)
    elif isinstance(theirs, dict) and isinstance(ours, dict) and "__use_yte__" not in ours:
        for place, (key, value) in enumerate(theirs.items()):
            # Two keys that Snakemake took for one, such as 8 and 010, leave only names to go by.
            own = list(ours)[place] if len(theirs) == len(ours) else str(key)
            if own in ours:
                yield (key, value), (own, ours[own])
                yield from _entries(value, ours[own])
