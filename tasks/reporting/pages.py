"""Filling a template. Everything is escaped, so users' text stays text."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from scenarium.data_contracts.tables.description import UNITS_SHOWN


def _number(value: Any, pattern: str = ".5g") -> str:
    if isinstance(value, list | tuple):
        return ", ".join(_number(item, pattern) for item in value)
    if value is None:
        return "n/a"
    return value if isinstance(value, str) else format(value, pattern)


def amount(value: Any) -> str:
    """Five digits or so, and never an exponent on a large sum."""
    if isinstance(value, list | tuple):
        return " to ".join(map(amount, value))
    return _number(value, ",.0f" if isinstance(value, int | float) and abs(value) >= 1e4 else "z,.5g")


_TEMPLATES = Environment(
    loader=PackageLoader("scenarium.tasks.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["units_shown"] = UNITS_SHOWN
_TEMPLATES.filters["number"] = _number
_TEMPLATES.filters["amount"] = amount
_TEMPLATES.filters["words"] = lambda name: name.replace("_", " ")


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)
