"""Currency pairs in people's text."""

import re

from scenarium.data_contracts.cells import CURRENCIES

_CODE = "|".join(code for code in CURRENCIES if re.fullmatch("[a-z]{3}", code))
# Bloomberg's EURUSDV1Y is a volatility of EURUSD.
_PAIR = re.compile(rf"(?i)(?<![a-z])(?:fx)?({_CODE})( per | pour | ?[/_.:-] ?| ?)({_CODE})(?=v\d|[^a-z]|$)")
_ECB_SERIES = re.compile(r"EXR[./][A-Z]\.([A-Z]{3})\.([A-Z]{3})\.")


def pairs_in(text: str) -> list[str]:
    """`USD per EUR` is EURUSD, and so is the ECB's series EXR/D.USD.EUR."""
    if series := _ECB_SERIES.search(text):
        return [series[2] + series[1]]
    found = ((b + a if link.strip().isalpha() else a + b).upper() for a, link, b in _PAIR.findall(text))
    return [pair for pair in dict.fromkeys(found) if pair != inverse(pair)]


def without_pairs(text: str) -> str:
    return _PAIR.sub(" ", text)


def pair_of(label: str) -> str:
    """Of a cell that is meant to hold one, whether or not its codes are known."""
    return next(iter(pairs_in(label)), re.sub("[^A-Z]", "", label.upper()))


def inverse(pair: str) -> str:
    return pair[3:] + pair[:3]
