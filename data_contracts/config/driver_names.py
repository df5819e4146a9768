"""How the configuration names a factor of the rates model, and a pair of drivers."""

import re

from scenarium.models.simulation.correlation import RATES

FACTOR = re.compile(rf"{RATES}\.\d+")


def split_pair(key: str) -> list[str]:
    return [name.strip() for name in key.split("/")]
