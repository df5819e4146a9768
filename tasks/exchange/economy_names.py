"""The economies' names in a vendor's table, which does not say which of them is the home one."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from scenarium.data_contracts.findings import InputError
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.series import Series, Stream


@dataclass(frozen=True)
class EconomyNames:
    home: str
    foreign: Collection[str]

    @classmethod
    def to_write(cls, stream: Stream, context: Context) -> "EconomyNames":
        home = context.options.economy or context.currency
        if home.upper() in stream.foreign:
            cause = f"This setting renames the home economy, and {home} is another one of the run."
            raise InputError.at("", "--layout economy", cause, f"To export that alone, give --currency {home}.")
        return cls(home, stream.foreign)

    @classmethod
    def found(cls, held: Sequence[tuple[str, str]], options: LayoutOptions, file: str) -> "EconomyNames":
        """`held` has an economy and a variable for each series of the file."""
        names = [*dict.fromkeys(name.upper() for name, _ in held)]
        if (home := (options.home or "").strip().upper()) and home not in names:
            remedy = f"Use one of: {', '.join(names)}."
            raise InputError.at(file, "--layout home", f"There is no economy named {options.home!r}.", remedy)
        likely = [(options.economy or "").upper()]
        if any(variable == EXCHANGE_RATE for _, variable in held):
            deflated = [name.upper() for name, variable in held if variable == "deflator"]
            likely = [name for name in (options.likely_home, *(deflated or names)) if name in (deflated or names)]
        home = home or next((name for name in (*likely, *names) if name in names), "")
        return cls(home, [name for name in names if name != home])

    def place(self, series: Series | None, economy: str) -> Series | None:
        """Where a series of that economy stands in the whole set."""
        if series is None or economy.upper() == self.home:
            return series
        return series.within(economy.upper()) if economy.upper() in self.foreign and "/" not in economy else None

    def asset_name(self, series: Series) -> str:
        """With its currency at the end, as in E_USD. A home asset has that only where it would pass for foreign."""
        if series.economy or self._looks_foreign(series.asset):
            return f"{series.asset}_{series.economy or self.home}"
        return series.asset

    def asset(self, variable: str, name: str) -> Series:
        for code in sorted((self.home, *self.foreign), key=len, reverse=True):
            own = name[: -len(code) - 1]
            if own and name.upper().endswith(f"_{code}") and (code != self.home or self._looks_foreign(own)):
                return Series(variable, own).within("" if code == self.home else code)
        return Series(variable, name)

    def _looks_foreign(self, name: str) -> bool:
        endings = (f"_{re.escape(code)}(_{re.escape(self.home)})*$" for code in self.foreign)
        return any(re.search(ending, name, re.IGNORECASE) for ending in endings)
