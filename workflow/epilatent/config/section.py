"""What every block of the config has in common."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from epilatent.errors import suggest


def as_label(value: Any) -> Any:
    """YAML reads `1` and `true` as a number and a boolean; as labels they are text."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def as_list(value: Any) -> Any:
    """Let one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


JOINT = " + "
Scalar = str | float | bool
Label = Annotated[str, BeforeValidator(as_label, json_schema_input_type=Scalar)]
Labels = Annotated[
    list[Label], BeforeValidator(as_list, json_schema_input_type=Scalar | list[Scalar])
]
Joint = Annotated[
    str,
    BeforeValidator(
        lambda names: JOINT.join(str(as_label(name)) for name in as_list(names)),
        json_schema_input_type=Scalar | list[Scalar],
    ),
]
"""A column, or a list of columns that together name a group."""


def choice(*options: object) -> str:
    """Stands in a suggested config for what only the user can know."""
    return f"<choose {' or '.join(map(str, options))}>"


def refuse_choices(written: Any) -> Any:
    def unmade(node: Any, key: str) -> Iterator[str]:
        if isinstance(node, dict):
            for name, value in node.items():
                yield from unmade(value, f"{key}.{name}".lstrip("."))
        elif isinstance(node, list):
            for value in node:
                yield from unmade(value, key)
        elif isinstance(node, str) and "<choose " in node + key:
            yield f"{key}: {node}"

    if found := list(unmade(written, "")):
        raise ValueError(f"replace each <choose …> with your choice, at {'; '.join(found[:20])}")
    return written


class Section(BaseModel):
    """A frozen block of settings that refuses unknown keys, and offers the near name."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, written: Any) -> Any:
        if written is None:
            return {}
        if isinstance(written, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [str(key) for key in written if key not in known]:
                raise ValueError(
                    " ".join(f"unknown key '{key}'. {suggest(key, known)}" for key in unknown)
                )
        return written
