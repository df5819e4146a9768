"""Filling a template. Everything is escaped, so users' text stays text."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from scenarium.data_contracts.tables.description import UNITS_SHOWN

_MOST_DECIMALS = 6


def _number(value: Any, pattern: str = ".5g") -> str:
    if isinstance(value, list | tuple):
        return ", ".join(_number(item, pattern) for item in value)
    if value is None:
        return "n/a"
    return value if isinstance(value, str) else format(value, pattern)


def amount(value: Any) -> str:
    """Five digits or so, and never an exponent: what rounding leaves of zero reads as 0."""
    if isinstance(value, list | tuple):
        return " to ".join(map(amount, value))
    if not isinstance(value, float) or not 0 < abs(value) < math.inf:
        return _number(value, "z,.0f")
    decimals = min(max(4 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS)
    whole, _, fraction = f"{value:z,.{decimals}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0')}".rstrip(".")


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


def compile_templates(prefixes: tuple[str, ...]) -> None:
    for name in _TEMPLATES.list_templates(filter_func=lambda name: name.startswith(prefixes)):
        _TEMPLATES.get_template(name)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)
