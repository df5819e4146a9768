"""Filling a template. Everything is escaped, so users' text stays text."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def _number(value: Any, pattern: str = ".5g") -> str:
    if isinstance(value, list | tuple):
        return ", ".join(_number(item, pattern) for item in value)
    if value is None:
        return "n/a"
    return value if isinstance(value, str) else format(value, pattern)


_TEMPLATES = Environment(
    loader=PackageLoader("scenarium.data_contracts.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["number"] = _number
_TEMPLATES.filters["words"] = lambda name: name.replace("_", " ")


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)
