"""A scenario set as blocks by (scenario, time, series), which every layout is written from and read into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.models.currency.names import ECONOMIES, path_of
from scenarium.models.currency.views import EXCHANGE_RATE, RATE
from scenarium.models.inflation import risk as inflation
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import CORE, Group
from scenarium.tasks.exchange import credit_series
from scenarium.tasks.exchange.left_out import left_out

# The variables that other programs' layouts have a place for.
RATE_GROUP = Group("", {EXCHANGE_RATE: RATE})
AT_THE_ROOT = {**CORE.variables, **inflation.GROUP.variables, **RATE_GROUP.variables}
BY_ASSET = tuple(name for name, variable in AT_THE_ROOT.items() if variable.dimensions == ("asset",))
# Annually compounded, and the prices that they stand for.
RATES = {"zero_rate": "zero_coupon_price", "real_zero_rate": "real_zero_coupon_price"}
BY_MATURITY = (*RATES.values(), *RATES)
PLAIN = tuple(name for name, variable in AT_THE_ROOT.items() if not variable.dimensions)
_ROUNDING, _RATE_AND_PRICE = 1e-4, "Rates against prices"
LONGEST = 10_000  # years, of a date or a maturity


def split_economy(key: str) -> tuple[str, str]:
    """The foreign economy that a variable or a group lies in, if any, and its key there."""
    top, code, own = [*key.split("/", 2), "", ""][:3]
    return (code, own) if top == ECONOMIES and code else ("", key)


class Series(NamedTuple):
    variable: str
    asset: str = ""
    maturity: float = 0.0
    labels: tuple[str, ...] = ()  # of a variable in a group of the store

    def __str__(self) -> str:
        label = "_".join(self.labels) or self.asset or (self.maturity and number(self.maturity))
        return f"{self.variable}_{label}" if label else self.variable

    @property
    def economy(self) -> str:
        """Empty at home."""
        return split_economy(self.variable)[0]

    @property
    def own(self) -> "Series":
        """As its economy would name it if it were alone."""
        return self._replace(variable=split_economy(self.variable)[1])

    def within(self, code: str) -> "Series":
        return self._replace(variable=f"{path_of(code)}/{self.variable}") if code else self

    @classmethod
    def named(cls, name: str) -> "Series | None":
        code, own = split_economy(name)
        if code:
            found = cls.named(own)
            return found.within(code.upper()) if found and not found.economy else None
        if of_credit := credit_series.parsed(name):
            return cls(of_credit[0], labels=of_credit[1])
        lowered = name.lower().replace(" ", "_")
        for variable in (*BY_ASSET, *BY_MATURITY):
            if lowered.startswith(f"{variable}_") and (label := name[len(variable) + 1 :]):
                return cls(variable, asset=label) if variable in BY_ASSET else cls.at(variable, label)
        return cls(lowered) if lowered in PLAIN else None

    @classmethod
    def at(cls, variable: str, maturity: str) -> "Series | None":
        try:
            years = float(maturity.replace(",", "."))
        except ValueError:
            return None
        return cls(variable, maturity=years) if 0 < years <= LONGEST else None


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Block:
    numbers: Array  # of its scenarios
    values: Array


@dataclass(frozen=True, eq=False)
class Stream:
    times: Array
    series: Sequence[Series]
    blocks: Callable[[], Iterator[Block]]
    findings: list[Finding] = field(default_factory=list)
    curve_dates: int | None = None  # where the curves stop before the other series
    interpolated: bool = False  # its curves may be
    measure: str | None = None  # where the file itself states it
    labels: Sequence[str] = ()  # a table's own names for the series
    groups: Sequence[Group] = ()  # of the store that it comes from
    home: str = ""  # the name of the economy at the root, where the file states it

    @property
    def foreign(self) -> list[str]:
        return [code for code in dict.fromkeys(series.economy for series in self.series) if code]

    def columns_of(self, code: str) -> list[int]:
        return [column for column, series in enumerate(self.series) if series.economy == code]

    def economy(self, code: str) -> "Stream":
        """That economy's series and groups under their own names; the home one's if `code` is empty."""
        if not self.foreign:
            return self
        columns, paths = self.columns_of(code), ((group, *split_economy(group.path)) for group in self.groups)
        return replace(
            self,
            series=[self.series[column].own for column in columns],
            labels=[self.labels[column] for column in columns] if self.labels else (),
            groups=[replace(group, path=path) for group, place, path in paths if place == code],
            blocks=lambda: (Block(block.numbers, block.values[:, :, columns]) for block in self.blocks()),
        )


def with_home_rate(stream: Stream) -> Stream:
    """Vendors' tables of several economies give each an exchange rate, and the home one's is 1."""
    if not stream.foreign:
        return stream
    at = len(stream.columns_of(""))
    return replace(
        stream,
        series=[*stream.series[:at], Series(EXCHANGE_RATE), *stream.series[at:]],
        blocks=lambda: (Block(block.numbers, np.insert(block.values, at, 1.0, axis=2)) for block in stream.blocks()),
    )


def without_groups(stream: Stream, placed: tuple[str, ...] = ()) -> Stream:
    """For a layout that has no place for the store's groups, but for those under the paths `placed`."""

    def is_placed(key: str) -> bool:
        own = split_economy(key)[1]
        return "/" not in own or own.partition("/")[0] in placed

    kept = [column for column, series in enumerate(stream.series) if is_placed(series.variable)]
    if len(kept) == len(stream.series):
        return stream
    paths = ", ".join(dict.fromkeys(s.variable.rpartition("/")[0] for s in stream.series if not is_placed(s.variable)))
    stream.findings.append(
        Finding(
            "", "--format", f"This layout has no place for {paths}.", "Use csv, parquet or xlsx for that.", "warning"
        )
    )
    return replace(
        stream,
        series=[stream.series[column] for column in kept],
        groups=[group for group in stream.groups if is_placed(group.path)],
        blocks=lambda: (Block(block.numbers, block.values[:, :, kept]) for block in stream.blocks()),
    )


def _compare(stream: Stream, file: str, series: Series, prices: Array, rates: Array) -> None:
    with np.errstate(all="ignore"):
        gaps = np.abs((1 + rates) ** -series.maturity - prices) - _ROUNDING * (1 + series.maturity * prices)
    if not np.all(gaps <= 0) and not any(finding.check == _RATE_AND_PRICE for finding in stream.findings):
        row, date = np.unravel_index(np.argmax(gaps), gaps.shape)
        cause = (
            f"At year {stream.times[date]:g}, {series} is {rates[row, date]:g}, but the price {prices[row, date]:g}."
        )
        stream.findings.append(Finding(file, "", cause, "Give annually compounded rates.", check=_RATE_AND_PRICE))


def as_scenarios(stream: Stream, file: str) -> Iterator[Scenarios]:
    """Of the home economy."""
    home = stream.economy("")
    require_something_to_test(home, file)
    gathered = gathering(home, file)
    return (gathered(block.values) for block in home.blocks())


def require_something_to_test(stream: Stream, file: str) -> None:
    if not {"deflator", "zero_coupon_price", "zero_rate", "total_return_index"} & {s.variable for s in stream.series}:
        remedy = "Check --format, or say what its names are with --map NAME=SERIES."
        raise InputError.at(file, "", "No deflator, bond or asset was found in it.", remedy)


def gathering(stream: Stream, file: str) -> Callable[[Array], Scenarios]:
    """From the values of a block of one economy.

    Where a maturity has both a price and a rate, the price is taken, and the rate must agree with it.
    """
    column = {series: index for index, series in enumerate(stream.series)}
    if len(column) < len(stream.series):
        twice = next(series for series in stream.series if stream.series.count(series) > 1)
        raise InputError.at(file, "", f"The set holds {twice} twice.", "Remove one.")
    assets = tuple(series.asset for series in stream.series if series.variable == "total_return_index")
    maturities = as_array(
        sorted({s.maturity for s in stream.series if s.variable in ("zero_coupon_price", "zero_rate")})
    )
    with_yield = {series.asset for series in stream.series if series.variable == "income_yield"}
    for asset in sorted(with_yield - set(assets)):
        cause = "This asset has an income yield but no total return index, and is not tested."
        stream.findings.append(left_out(file, asset, cause, "Add its index, or name that with --map."))
    if with_yield and (unmatched := sorted(set(assets) - with_yield)):
        cause = f"There is no income yield for {', '.join(unmatched)}."
        stream.findings.append(
            Finding(file, "", cause, "The yields are tested only if every index has one.", "warning")
        )
    real = {series.maturity for series in stream.series if series.variable.startswith("real_")}
    if real and not (real >= set(maturities) and Series("cpi") in column):
        cause = "Real bonds are not tested: they need the price index, and every maturity of the nominal ones."
        stream.findings.append(Finding(file, "", cause, "", "warning"))

    labelled = {(series.variable, series.labels): index for series, index in column.items()}
    credits, findings = credit_series.credit_columns(labelled, maturities, file)
    stream.findings.extend(findings)
    groups = (inflation.GROUP, RATE_GROUP, *(credit.group for credit in credits))

    def bonds(values: Array, rate: str) -> Array | None:
        prices = np.empty((len(values), stream.curve_dates or len(stream.times), len(maturities)))
        for index, maturity in enumerate(maturities):
            if (found := column.get(Series(RATES[rate], maturity=maturity))) is not None:
                prices[:, :, index] = values[:, : stream.curve_dates, found]
                if (also := column.get(series := Series(rate, maturity=maturity))) is not None:
                    _compare(stream, file, series, prices[:, :, index], values[:, : stream.curve_dates, also])
            elif (found := column.get(Series(rate, maturity=maturity))) is not None:
                with np.errstate(all="ignore"):
                    prices[:, :, index] = (1 + values[:, : stream.curve_dates, found]) ** -maturity
            else:
                return None
        return prices

    def gathered(values: Array) -> Scenarios:
        variables = {name: values[:, :, column[Series(name)]] for name in PLAIN if Series(name) in column}
        for name in BY_ASSET:
            if all(Series(name, asset) in column for asset in assets):
                variables[name] = values[:, :, [column[Series(name, asset)] for asset in assets]]
        for rate in RATES if "cpi" in variables and len(maturities) else ("zero_rate",):
            if (prices := bonds(values, rate)) is not None:
                variables[RATES[rate]] = prices
        for credit in credits:
            variables |= credit.variables(values)
            for finding in credit.disagreements(values, variables["zero_coupon_price"], maturities, file):
                stream.findings.extend([finding] * all(each.check != finding.check for each in stream.findings))
        absent = frozenset(AT_THE_ROOT) - set(variables)
        return Scenarios(Layout(stream.times, maturities, assets, groups, absent), variables)

    return gathered
