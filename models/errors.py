"""The one error the mathematics raises on values it cannot work with."""

from collections.abc import Iterable


class ModelError(ValueError):
    """A value a model refuses, with what to change. `key` names the setting at fault, where there is one."""

    def __init__(self, cause: str, remedy: str, key: str = "") -> None:
        super().__init__(cause, remedy, key)
        self.cause, self.remedy, self.key = cause, remedy, key

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"


def format_terms(terms: Iterable[float], most: int = 6) -> str:
    listed = [f"{term:g}" for term in terms]
    return ", ".join(listed[:most] + ["..."] * (len(listed) > most))
