"""The sources of normals that a model asks for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stream:
    """One source of normals. Its name keys its random numbers; a Brownian stream gets Sobol dimensions."""

    name: str
    brownian: bool = True
    # Where dimensions are ranked: its claim on the leading ones, and the weight t^-tilt of its value at each date.
    importance: float = 1.0
    tilt: float = 1.0
    economy: str = ""  # a foreign one's dimensions follow those of the economies before it, and so change none


def private_streams(name: str, count: int) -> list[Stream]:
    return [Stream(f"{name}.private.{number + 1}", brownian=False) for number in range(count)]
