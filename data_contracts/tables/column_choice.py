"""Which column of a header plays which part."""

from collections import Counter
from dataclasses import replace

from scenarium.data_contracts.cells import Cell, CellError, fold, is_missing, is_number, shown
from scenarium.data_contracts.date_cells import date_order_of, is_date, parse_date
from scenarium.data_contracts.tables.headers import VALUE, Header, Rank, read_header
from scenarium.data_contracts.tables.records import Reading, is_value
from scenarium.data_contracts.tables.schemas import FORWARDS, HISTORY, OPTIONS
from scenarium.data_contracts.tables.sheets import Sheet

Headers = dict[int, Header]


def choose_columns(reading: Reading, sheet: Sheet, number: int) -> Headers | None:
    """None if this row is no header."""
    schema, row = reading.schema, _told_apart(sheet, number)
    headers = _with_dates_as_terms(reading, sheet, number, named_columns(reading, row))
    named = {header.name for header in headers.values()} | set(reading.source.constants)
    named |= {header.split.key for header in headers.values() if header.split}
    if not {key.name for key in schema.keys} <= named:
        return None
    quotes = {column: header for column, header in headers.items() if is_quote(reading, header)}
    others = {column: header for column, header in headers.items() if column not in quotes}
    chosen = _chosen_quotes(reading, quotes, others) or _own_series(reading, sheet, number, headers)
    if not chosen:
        return None
    if schema is OPTIONS and "price" not in (reading.source.quote, *(header.name for header in chosen.values())):
        others = {column: header for column, header in others.items() if header.name != "kind"}
    for split in {header.split for header in chosen.values()}:
        rivals = [column for column, header in chosen.items() if header.split == split]
        _refuse_rivals(reading, sheet, number, split.name if split else schema.values[0].name, rivals)
    if len({header.name for header in chosen.values()} - {VALUE}) > 1:
        _refuse_rivals(reading, sheet, number, schema.values[0].name, list(chosen))
    return dict(sorted((one_for_each_name(reading, sheet, number, others) | chosen).items()))


def _told_apart(sheet: Sheet, number: int) -> list[Cell]:
    """A name that occurs twice is completed by the cell above it, as qx is by Males and Females."""
    row = sheet.rows[number]
    names = Counter(cell for cell in row if isinstance(cell, str) and cell)
    twice = [column for column, cell in enumerate(row) if names[cell] > 1] if number else []  # type: ignore[index]
    if not twice or not all(isinstance(above := sheet.rows[number - 1][c], str) and above for c in twice):
        return row
    return [f"{sheet.rows[number - 1][c]} {cell}" if c in twice else cell for c, cell in enumerate(row)]


def is_quote(reading: Reading, header: Header) -> bool:
    return header.name in (VALUE, *(column.name for column in reading.schema.values))


def named_columns(reading: Reading, row: list[Cell]) -> Headers:
    """The configuration's names win over those that the header would give."""
    schema, given = reading.schema, reading.source.columns
    by_text = {fold(text): name for name, text in given.items()} if isinstance(given, dict) else {}
    values = {VALUE, *(column.name for column in schema.values), *(split.name for split in schema.splits)}
    taken = set(by_text.values()) | (values if values & set(by_text.values()) else set())
    headers, found = {}, set()
    for column, cell in enumerate(row):
        header = read_header(cell, schema)
        if name := by_text.get(fold(shown(cell))):
            headers[column] = configured(reading, name, header)
            found.add(name)
        elif header.name not in (None, *taken, *(reading.source.constants if header.rank <= Rank.FALLBACK else ())):
            headers[column] = header
    return headers if found == set(by_text.values()) else {}


def configured(reading: Reading, name: str, header: Header) -> Header:
    split = next((split for split in reading.schema.splits if split.name == name), None)
    if split:
        name = "price" if split.key == "kind" else header.name if is_quote(reading, header) else VALUE  # type: ignore[assignment]
    return replace(header, name=name, rank=Rank.CONFIGURED, split=split)


def filled_below(sheet: Sheet, number: int, column: int) -> list[Cell]:
    return [row[column] for row in sheet.rows[number + 1 : number + 201] if not is_missing(row[column])]


def holds_dates(sheet: Sheet, number: int, column: int) -> bool:
    cells = filled_below(sheet, number, column)
    return 2 * sum(map(is_date, cells)) > len(cells)


def lie_ahead(reading: Reading, cells: list[Cell]) -> bool:
    """Whether these are dates to come, as maturities are and the dates of quotes are not."""
    dates = [cell for cell in cells if is_date(cell)]
    try:
        order = reading.source.date_order or date_order_of(dates) or "day_first"
        days = {parse_date(cell, order) for cell in dates}
    except CellError:
        return False
    return len(days) > 1 and min(days) >= reading.date


def _with_dates_as_terms(reading: Reading, sheet: Sheet, number: int, headers: Headers) -> Headers:
    term = reading.schema.keys[0]
    if term.kind != "term" or term.name in (*(header.name for header in headers.values()), *reading.source.constants):
        return headers
    return {
        column: replace(header, name=term.name)
        if header.name == "date" and lie_ahead(reading, filled_below(sheet, number, column))
        else header
        for column, header in headers.items()
    }


def _chosen_quotes(reading: Reading, quotes: Headers, others: Headers) -> Headers:
    wanted, given = reading.source.quote, {*(header.name for header in others.values()), *reading.source.constants}
    if reading.schema is FORWARDS:  # outrights say more than the points beside them
        wanted = wanted or "forward"
    if any(header.name == wanted for header in quotes.values()):
        quotes = {c: h for c, h in quotes.items() if h.name == wanted or (h.split and h.name == VALUE)}
    splits = {c: h for c, h in quotes.items() if h.split and (h.split.key not in given or h.rank == Rank.CONFIGURED)}
    whole = {column: header for column, header in quotes.items() if not header.split}
    best = max((min(header.rank, Rank.ALIAS) for header in whole.values()), default=Rank.FOREIGN)
    whole = {column: header for column, header in whole.items() if min(header.rank, Rank.ALIAS) == best}
    if len(whole) == 1 and {header.split.name for header in splits.values() if header.split} == {"female"}:
        # Beside qy, qx is the men's.
        return splits | {column: replace(header, split=reading.schema.splits[0]) for column, header in whole.items()}
    return splits if splits and best <= Rank.FALLBACK else whole


def _own_series(reading: Reading, sheet: Sheet, number: int, headers: Headers) -> Headers:
    """A series is often headed by its own name or code."""
    row, sample = sheet.rows[number], sheet.rows[number + 1 : number + 20]
    if reading.schema is not HISTORY or any(map(is_value, row)):
        return {}
    series = [c for c, name in enumerate(row) if name and c not in headers and any(is_number(r[c]) for r in sample)]
    return {column: replace(read_header(row[column], HISTORY), name=VALUE) for column in series}


def one_for_each_name(reading: Reading, sheet: Sheet, number: int, headers: Headers) -> Headers:
    """A term's label beats its date, a usual name beats a fallback, and moneyness beats the strike."""
    chosen = {}
    for name in dict.fromkeys(str(header.name) for header in headers.values()):
        rivals = [column for column, header in headers.items() if header.name == name]
        if len(rivals) > 1:
            is_term, highest = (
                reading.schema.columns[name].kind == "term",
                Rank.EXACT if name == "moneyness" else Rank.ALIAS,
            )
            merits = {
                c: (not (is_term and holds_dates(sheet, number, c)), min(headers[c].rank, highest)) for c in rivals
            }
            rivals = [column for column in rivals if merits[column] == max(merits.values())]
        if (
            len(rivals) > 1
            and headers[rivals[0]].rank == Rank.FALLBACK
            and reading.schema.columns[name] in (column for column in reading.schema.optional if not column.vital)
        ):
            continue
        _refuse_rivals(reading, sheet, number, name, rivals)
        chosen[rivals[0]] = headers[rivals[0]]
    return chosen


def _refuse_rivals(reading: Reading, sheet: Sheet, number: int, name: str, columns: list[int]) -> None:
    if len(columns) > 1:
        titles = [shown(sheet.rows[number][column]) for column in columns]
        remedy = f'Choose with {reading.key("columns")} = {{ {name} = "{titles[0]}" }}.'
        remedy = remedy if len(set(titles)) == len(titles) else "Give each column a name of its own."
        raise reading.refuse(sheet.line(number), f"Several columns could be meant: {', '.join(titles)}.", remedy)
