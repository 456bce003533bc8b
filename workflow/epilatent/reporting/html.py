"""HTML from the templates. Jinja escapes whatever a user wrote."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("epilatent.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(**values)


def block(name: str, *arguments: Any) -> str:
    """One of the macros of `blocks.html`."""
    return str(getattr(_TEMPLATES.get_template("blocks.html").module, name)(*arguments))
