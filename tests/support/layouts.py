"""True tables, each written in one of the many layouts that people use.

A layout always holds what a person would need to read it. A grid of whole years with no name on either axis is
byte for byte another grid turned round, so it is drawn only the usual way round, or with `rows`.
"""

import csv
import datetime as dt
import io
import random
from dataclasses import dataclass, field
from decimal import Decimal

from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.tables.table import AT_THE_MONEY

TODAY = dt.date(2023, 3, 31)
POLICIES, SAVINGS = schemas.policies_schema(["equity", "cash"]), schemas.savings_schema(0.0)


@dataclass
class Drawn:
    role: str
    truth: list[dict]
    rows: list[list[str]]
    options: dict = field(default_factory=dict)
    schema: object = None
    spot: float | None = None
    content: bytes = b""


class Writer:
    """One file's habits."""

    def __init__(self, rng: random.Random):
        self.rng, self.options = rng, {}
        self.delimiter, self.mark = rng.choice(
            [(",", "."), (",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]
        )
        self.years, self.months = rng.choice(
            [("{}Y", "{}M"), ("{}Yr", "{}Mo"), ("{} ans", "{} mois"), ("{}y", "{}m"), (None, None)]
        )

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, choices):
        return self.rng.choice(choices.split("|") if isinstance(choices, str) else choices)

    def some(self, choices, fewest=2, most=6):
        return sorted(self.rng.sample(choices, self.rng.randint(fewest, min(most, len(choices)))))

    def number(self, value, power=0):
        return f"{Decimal(value).scaleb(power):f}".replace(".", self.mark)

    def term(self, months):
        if self.years is None:
            return self.number(Decimal(months) / 12) if months % 3 == 0 else f"{months}M"
        return self.months.format(months) if months % 12 else self.years.format(months // 12)

    def date(self, months, style):
        year, month = divmod(TODAY.year * 12 + TODAY.month + months, 12)
        return (dt.date(year, month + 1, 1) - dt.timedelta(days=1)).strftime(style)

    def rates(self, column, units="decimal|%|bp", places="cell|header|key"):
        """How to write a column of rates, and what to add to its header."""
        unit, place = self.pick(units), self.pick(places)
        power = {"decimal": 0, "%": 2, "bp": 4}[unit]
        if unit != "decimal" and place == "key":
            self.options.setdefault("unit", {})[column] = unit
        suffix = self.pick([unit, f" {unit}"]) if unit != "decimal" and place == "cell" else ""
        return lambda value: self.number(value, power) + suffix, f" ({unit})" if power and place == "header" else ""

    def amounts(self, cents, signs=True):
        group = self.pick(["", "", " ", "\u00a0", "'", "," if self.mark == "." else "."])
        money = self.pick(["{}", "{}", "{} €", "€{}", "EUR {}", "{} EUR"]) if signs else "{}"
        dash = signs and self.chance(0.3)

        def write(value):
            digits = f"{value:,.{2 * cents}f}".translate({44: group, 46: self.mark})
            return money.format("-" if dash and not value else digits)

        return write

    def table(self, columns, extras=(), turn=True):
        """`columns` maps each header to its cells."""
        count = len(next(iter(columns.values())))
        for name, make in extras:
            if self.chance(0.25):
                columns[name] = [make(row) for row in range(count)]
        lines = [[name, *cells] for name, cells in columns.items()]
        if self.chance(0.4):
            self.rng.shuffle(lines)
        return lines if turn and self.chance(0.1) else [list(row) for row in zip(*lines, strict=True)]

    def saved(self, rows):
        if self.chance(0.3):
            rows = [
                [self.pick("Market data|Données de marché|Extract of 31/03/2023|Close 2023")],
                *[[]] * self.chance(0.5),
                *rows,
            ]
        if self.chance(0.2):
            rows = [*rows, *[[]] * self.chance(0.5), [self.pick("Source: a broker|Indicative only|# end of file")]]
        if self.chance(0.1):
            rows = [["", *row] for row in rows]
        if self.chance(0.3):
            rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
        text = io.StringIO()
        quoting = csv.QUOTE_ALL if self.chance(0.1) else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.pick(["\n", "\r\n"]), quoting=quoting).writerows(
            rows
        )
        return text.getvalue().encode(self.pick("utf-8|utf-8|utf-8-sig|utf-16"))


NOTES = [("Source", lambda _: "broker"), ("Comment", lambda row: "checked" * (row % 2))]
COUNTER = [("id", lambda row: str(row + 1))]


def _grid(write, names, labels, cell, shows_itself, beside=(), unit=""):
    """`names` and `labels` are by axis, the usual rows first. `beside` are columns that hold for each usual row."""
    turned = write.chance(0.4)
    down, across = (write.pick(names[axis]) for axis in ((1, 0) if turned else (0, 1)))
    side, top = labels[::-1] if turned else labels
    rows = [["", *top]] + [
        [label, *(cell(*((j, i) if turned else (i, j))) for j in range(len(top)))] for i, label in enumerate(side)
    ]
    style, slash = (
        write.pick("both|both|both|down|across|pivot|above|arrows|blank"),
        write.pick(["/", "\\", " / ", " \\ ", " x "]),
    )
    if style == "both":
        rows[0][0] = down + slash + across
    elif style == "arrows":
        rows[0][0] = write.pick([f"{down} ↓ / {across} →", f"{across} → / {down} ↓"])
    elif style != "blank":
        rows[0][0] = across if style in ("across", "pivot") else down
    if not shows_itself and (style == "across" or (style == "blank" and turned)):
        write.options["rows"] = names[2 + turned]
    for title, cells in () if turned else beside:
        position = write.pick([0, 1, 1, len(rows[0])]) if style in ("both", "down") else len(rows[0])
        for row, text in zip(rows, [title, *cells], strict=True):
            row.insert(position, text)
    if style == "pivot":
        rows.insert(1, [down])
    elif style == "above":
        rows.insert(0, ["", across])
    if write.chance(0.1) and style in ("both", "blank") and not beside:
        rows.append(["Average", *rows[-1][1:]])
    return [[f"Volatility{unit}"], *rows] if unit else rows


def swaptions(write):
    expiries = write.some([1, 3, 6, 12, 24, 36, 60, 120, 240])
    tenors = write.some([12, 24, 60, 120, 240, 360])
    offsets = sorted({0, *write.some([-200, -100, -50, 25, 50, 100, 200], 1, 4)}) if write.chance(0.3) else [0]
    vols = {
        (e, t, o): Decimal(write.rng.randint(300, 1500)).scaleb(-5) for e in expiries for t in tenors for o in offsets
    }
    truth = [
        {"expiry": e / 12, "tenor": t / 12, "normal_vol": vol}
        | ({"strike_offset": o / 1e4} if len(offsets) > 1 else {})
        for (e, t, o), vol in vols.items()
    ]
    vol, unit = write.rates("normal_vol")
    names = ["Expiry|Exp|Option|Option expiry|Échéance|Maturity", "Tenor|Swap tenor|Swap|Durée", "expiry", "tenor"]
    if write.chance(0.3):
        columns = {
            write.pick(names[0]): [write.term(e) for e, _, _ in vols],
            write.pick(names[1]): [write.term(t) for _, t, _ in vols],
        }
        columns |= {"Offset (bp)": [str(o) for _, _, o in vols]} if len(offsets) > 1 else {}
        columns[write.pick("normal_vol|Vol|Normal volatility") + unit] = [*map(vol, vols.values())]
        rows = write.table(columns, NOTES + COUNTER)
    elif len(offsets) > 1:
        label = write.pick(["{:+}bps", "{}bp", "ATM{:+}bp", "{:+}"])
        pairs, order = [(e, t) for e in expiries for t in tenors], write.pick([1, -1])
        joined = write.years == "{}Y" and write.chance(0.5)
        side = (
            (lambda e, t: [f"{write.term(e)} x {write.term(t)}"])
            if joined
            else (lambda e, t: [write.term(e), write.term(t)][::order])
        )
        rows = [[*(["Swaption"] if joined else [write.pick(names[0]), write.pick(names[1])][::order])]]
        rows[0] += [label.format(o) if o else "ATM" for o in offsets]
        rows += [[*side(e, t), *(vol(vols[e, t, o]) for o in offsets)] for e, t in pairs]
        rows = [[f"Volatility{unit}"], *rows] if unit else rows
    else:
        labels = [*map(write.term, expiries)], [*map(write.term, tenors)]
        beside = [("Exp Date", [write.date(e, "%d %b %Y") for e in expiries])] * write.chance(0.2)
        rows = _grid(
            write, names, labels, lambda i, j: vol(vols[expiries[i], tenors[j], 0]), expiries[0] < 12, beside, unit
        )
    return Drawn("rates.swaptions", truth, rows)


def caps(write):
    maturities, strikes = write.some([24, 36, 60, 120, 240]), write.some([-50, 50, 100, 200, 300, 400, 500])
    strikes = [None] * write.chance(0.3) + strikes
    vols = {(m, k): Decimal(write.rng.randint(300, 1500)).scaleb(-5) for m in maturities for k in strikes}
    truth = [
        {"maturity": m / 12, "strike": AT_THE_MONEY if k is None else k / 1e4, "normal_vol": v}
        for (m, k), v in vols.items()
    ]
    vol, unit = write.rates("normal_vol")
    labels = [*map(write.term, maturities)], ["ATM" if k is None else write.number(k, -2) + "%" for k in strikes]
    beside = [
        (
            write.pick("ATM strike (%)|ATM Strike|STK|Forward"),
            [write.number(write.rng.randint(200, 400), -2) for _ in maturities],
        )
    ]
    names = ["Maturity|Term|Expiry|Échéance", "Strike", "maturity", "strike"]
    rows = _grid(
        write, names, labels, lambda i, j: vol(vols[maturities[i], strikes[j]]), True, beside * write.chance(0.5), unit
    )
    return Drawn("rates.caps", truth, rows)


def options(write):
    maturities, strikes = write.some([3, 6, 12, 24, 36, 60, 120]), write.some([80, 90, 95, 100, 105, 110, 120], 3)
    spot = write.pick([None, None, 400, 4000, 32000])
    vols = {(m, k): Decimal(write.rng.randint(1000, 4000)).scaleb(-4) for m in maturities for k in strikes}
    forwards = {m: 1 + Decimal(m) / 400 for m in maturities} if write.chance(0.5) else {}
    vol, unit = write.rates("implied_vol", "decimal|%")
    is_long, style = write.chance(0.5), write.pick([None, None, "%Y-%m-%d", "%d/%m/%Y", "%d-%b-%y"])
    points, suffix = write.amounts(False, signs=False), write.pick(["", "%"])
    terms = {m: write.date(m, style) if style else write.term(m) for m in maturities}
    levels = {k: points(k * spot // 100) if spot else write.number(k, 0 if suffix else -2) + suffix for k in strikes}
    forward = (write.pick("Forward|Fwd|ImpFwd"), {m: write.number(f * (spot or 1)) for m, f in forwards.items()})
    names = ["Maturity|Expiry|Échéance|Term", "Strike" if spot else "Strike|Moneyness|K/S", "maturity", "moneyness"]
    if is_long:
        columns = {
            write.pick(names[0]): [terms[m] for m, _ in vols],
            write.pick(names[1]): [levels[k] for _, k in vols],
        }
        columns[write.pick("implied_vol|Volatility|IV") + unit] = [*map(vol, vols.values())]
        columns |= {forward[0]: [forward[1][m] for m, _ in vols]} if forwards else {}
        rows = write.table(
            columns, [*NOTES, ("Volume", lambda row: str(10 * row)), ("Price", lambda _: write.number("12.5"))]
        )
    else:
        beside = [(forward[0], [*forward[1].values()])] * bool(forwards)
        beside += [("Exp Date", [write.date(m, "%d %b %Y") for m in maturities])] * (not style and write.chance(0.3))
        labels = [*terms.values()], [*levels.values()]
        rows = _grid(write, names, labels, lambda i, j: vol(vols[maturities[i], strikes[j]]), True, beside, unit)
    has_forward = any(forward[0] in row for row in rows)
    truth = [
        {"maturity": m / 12, "moneyness": k / 100, "implied_vol": v} | ({"forward": forwards[m]} if has_forward else {})
        for (m, k), v in vols.items()
    ]
    return Drawn("assets.equity.options", truth, rows, spot=spot)


def curve(write):
    rates = {m: Decimal(write.rng.randint(-500, 5000)).scaleb(-5) for m in write.some([3, 6, 12, 24, 60, 120, 360], 3)}
    truth = [{"maturity": m / 12, "zero_rate": rate} for m, rate in rates.items()]
    rate, unit = write.rates("zero_rate")
    style, rates = (
        write.pick([None, None, "%Y-%m-%d", "%m/%d/%Y", "%d %b %Y"]),
        ({0: Decimal(0)} if write.chance(0.2) else {}) | rates,
    )
    if write.chance(0.2):
        lines = [
            [f"Date{unit}", "2023-02-28", "2023-03-31"],
            *([write.term(m), rate(r + 1), rate(r)] for m, r in rates.items()),
        ]
        return Drawn("curve", truth, lines if write.chance(0.5) else [list(row) for row in zip(*lines, strict=True)])
    columns = {
        write.pick("Maturity|Échéance|Date|Maturity date" if style else "Maturity|Term|Tenor"): [
            write.date(m, style) if style else write.term(m) for m in rates
        ],
        write.pick("zero_rate|Taux ZC|Spot rate|Rate") + unit: [*map(rate, rates.values())],
    }
    return Drawn("curve", truth, write.table(columns, [*NOTES, *COUNTER, ("Change", lambda _: write.number("0.01"))]))


def mortality(write):
    ages = range(first := write.rng.randint(0, 100), first + write.rng.randint(3, 8))
    ends = [len(ages) - write.chance(0.3) for _ in "MF"]
    rates = {(sex, a): Decimal(write.rng.randint(1, 9999)).scaleb(-5) for sex in (0, 1) for a in ages[: ends[sex]]}
    rate, unit = write.rates("qx", "decimal|decimal|%")
    if write.chance(0.3):
        words = write.pick(["MF", "HF", "12", ("Male", "Female")])
        columns = {
            "Age": [str(a) for _, a in rates],
            "Sexe": [words[sex] for sex, _ in rates],
            f"qx{unit}": [*map(rate, rates.values())],
        }
    else:
        names = write.pick(
            [("male", "female"), ("qx", "qy"), ("Hommes", "Femmes"), ("qx_m", "qx_f"), ("TH 00-02", "TF 00-02")]
        )
        columns = {write.pick("Age|x|Âge"): [*map(str, ages)]}
        columns |= {
            names[sex] + unit: [rate(rates[sex, a]) if (sex, a) in rates else "" for a in ages] for sex in (0, 1)
        }
    truth = [{"age": age, "sex": sex, "qx": q} for (sex, age), q in rates.items()]
    return Drawn("mortality", truth, write.table(columns, [("Table", lambda _: "ours")]), schema=schemas.MORTALITY)


def policies(write):
    """Of a death floor or of savings, with products' names, subtotals and a total."""
    rng, cents, is_savings = write.rng, write.chance(0.4), write.chance(0.3)
    size, amount = write.pick([10**4, 10**6, 10**7]), write.amounts(cents)
    names = {
        "premiums": "Premiums|Primes",
        "euro_fund": "euro_fund|Fonds en euros|PM euro",
        "unit_fund": "unit_fund|UC|Unités de compte",
    }
    names = {"reserves": "PM|Reserves|Encours"} if is_savings else names
    truth = [
        {"age": rng.randint(20, 90), "sex": rng.randint(0, 1)}
        | {
            name: Decimal(rng.randint(size, 100 * size) if cents else 100 * rng.randint(size // 100, size)) / 100
            for name in names
        }
        for _ in range(rng.randint(3, 9))
    ]
    if not is_savings:
        truth[0]["euro_fund"] = Decimal(0)
    sexes, code = write.pick(["MF", "HF", "12"]), write.pick(["", "", " (EUR)", " en €"])
    columns = {write.pick("age|Âge"): [str(row["age"]) for row in truth], "Sexe": [sexes[row["sex"]] for row in truth]}
    titles = {write.pick(choices) + code: name for name, choices in names.items()}
    columns |= {title: [amount(row[name]) for row in truth] for title, name in titles.items()}
    if is_savings:
        rate, unit = write.rates("guaranteed_rate", "decimal|%")
        truth = [row | {"guaranteed_rate": Decimal(rng.randint(0, 9)) / 200} for row in truth]
        columns[write.pick("TMG|Taux technique|guaranteed_rate") + unit] = [
            rate(row["guaranteed_rate"]) for row in truth
        ]
    products = [
        ("Produit", lambda _: write.pick("Multi Vie|Total Epargne|Average Joe")),
        ("Ref", lambda row: f"{'#A'[row % 2]}{row}"),
    ]
    header, *rows = write.table(columns, products + COUNTER, turn=False)

    def total(part, label):
        row = [amount(sum(each[titles[title]] for each in part)) if title in titles else "" for title in header]
        spare = [
            c for c, title in enumerate(header) if title not in titles and not title.startswith(("TMG", "Taux", "guar"))
        ]
        if label and "Produit" in header and write.chance(0.3):
            row = [cell or own for cell, own in zip(row, rows[0], strict=True)]
            spare = [header.index("Produit")]
        row[spare[0]] = label
        return row

    body, half = list(rows), len(rows) // 2
    if half > 1 and write.chance(0.15):
        body = [*rows[:half], total(truth[:half], "Subtotal A"), *rows[half:], total(truth[half:], "Subtotal B")]
    if write.chance(0.4):
        body.insert(
            write.pick([0, len(body), len(body)]),
            total(truth, write.pick("Total|TOTAL GÉNÉRAL|Ensemble|Portefeuille|")),
        )
    units = [["€" if title in titles else "" for title in header]] * write.chance(0.15)
    return Drawn("policies", truth, [header, *units, *body], schema=SAVINGS if is_savings else POLICIES)


def history(write):
    cents, size = write.chance(0.7), write.pick([100, 5000, 2_000_000])
    levels = {
        m: Decimal(write.rng.randint(50 * size, 150 * size)) // (1 if cents else 100) / (100 if cents else 1)
        for m in range(-6, 1)
    }
    style, level = (
        write.pick(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b-%y", "%B %Y", "%Y-%m"]),
        write.amounts(cents, False),
    )
    truth = [
        {"date": dt.date.fromisoformat(write.date(m, "%Y-%m-%d")).toordinal(), "index": v} for m, v in levels.items()
    ]
    order = list(levels)[:: write.pick([1, -1])]
    columns = {
        "Date": [write.date(m, style) for m in order],
        write.pick("Close|value|Indice"): [level(levels[m]) for m in order],
    }
    return Drawn("histories.series", truth, write.table(columns, [*NOTES, ("Volume", lambda row: str(row))]))


def draw(seed: int) -> Drawn:
    write = Writer(random.Random(seed))
    drawn = write.pick([swaptions, swaptions, caps, options, options, curve, mortality, policies, policies, history])(
        write
    )
    drawn.options, drawn.content = write.options, write.saved(drawn.rows)
    return drawn
