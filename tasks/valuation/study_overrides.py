"""A study takes one list of overrides: `product.KEY` is the product's, the rest the configuration's."""

from collections.abc import Sequence

_PREFIX = "product."


def of_product(overrides: Sequence[str]) -> tuple[str, ...]:
    return tuple(word.removeprefix(_PREFIX) for word in overrides if word.startswith(_PREFIX))


def of_config(overrides: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in overrides if not word.startswith(_PREFIX))
