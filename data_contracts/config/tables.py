"""Where a table is, and how to read it when the file alone does not say."""

import codecs
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from scenarium.data_contracts import ecb
from scenarium.data_contracts.cells import CellError, DecimalMark, Unit, is_term, parse_number, parse_term, tidy
from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.date_cells import DateOrder
from scenarium.models.errors import ModelError


def _from_text(parse: Any) -> BeforeValidator:
    def convert(value: Any) -> Any:
        try:
            return parse(tidy(value)) if isinstance(value, str) else value
        except CellError as error:
            raise ModelError(f"{value!r} is not accepted.", error.remedy) from None

    return BeforeValidator(convert)


class _Checked(PlainValidator):
    """pydantic would write the value as JSON, hold that against the annotation, and warn."""

    def __get_pydantic_core_schema__(self, source_type: Any, handler: GetCoreSchemaHandler) -> Any:
        return super().__get_pydantic_core_schema__(Any, handler)


def either(annotation: Any, remedy: str) -> PlainValidator:
    """One plain message for a key that takes several forms, in place of one for each form."""
    adapter = TypeAdapter(annotation)

    def validate(value: Any) -> Any:
        try:
            return adapter.validate_python(value, strict=True)
        except ValidationError:
            raise ModelError(f"{value!r} is not accepted.", remedy) from None

    return _Checked(validate)


# A rate may be written "3.45 %" or "10 bp", and a term "6M".
Rate = Annotated[float, _from_text(parse_number)]
Term = Annotated[float, _from_text(parse_term)]


def _term_or_rate(text: str) -> float:
    return parse_term(text) if is_term(text) else parse_number(text)


Span = tuple[Annotated[float, _from_text(_term_or_rate)], Annotated[float, _from_text(_term_or_rate)]]

_Label = Annotated[float | str, either(float | str, "Write a number or a label.")]
_Units = Unit | dict[str, Unit] | None
_Columns = dict[str, str] | tuple[str, ...] | None


class TableSource(Section):
    """A table of market data. A path alone stands for `{ file = path }`."""

    file: str = Field(min_length=1)
    """A path from the configuration's folder, an fsspec URL, `ecb:SERIES` or `eiopa:feed`. `{date}` and
    `{date:%Y%m%d}` stand for the valuation date."""
    sheet: Annotated[str | int | None, either(str | int, "Give the sheet's name or number.")] = None
    """A workbook's sheet, by name or from 1. Default: the only one that holds such a table."""
    quote: str | None = None
    """What the values are, such as `par_rate` or `lognormal_vol`, where the header does not say."""
    unit: Annotated[_Units, either(_Units, 'Write "%", "bp" or "decimal", or a table of them by column.')] = None
    """`%`, `‰`, `bp` or `decimal`, for the values; or a table by column, as `{ strike_offset = "bp" }`."""
    columns: Annotated[_Columns, either(_Columns, "Write a table of column = header, or a list of columns.")] = None
    """Which header is which column, as `{ zero_rate = "spot_no_va" }`; or, for a file with no header, the columns
    in order."""
    constants: dict[str, _Label] = Field(default_factory=dict)
    """Columns that the file lacks and that have one value, as `{ shift = "2%" }`."""
    axes: dict[str, tuple[_Label, ...]] = Field(default_factory=dict)
    """The labels of a grid that has none, as `{ expiry = [1, 2], tenor = ["6M", 5] }`."""
    rows: str | None = None
    """The axis that runs down a grid. Default: what its names and labels show, or else expiry or maturity."""
    total_row: bool | None = None
    """Whether a first or last row with no label is a total, when its amounts are the sums of the others."""
    date_order: DateOrder | None = None
    """`day_first` or `month_first`, where the dates do not show which."""
    decimal: DecimalMark | None = None
    """`.` or `,`, where a number such as 1,234 leaves it open."""
    delimiter: str | None = Field(None, pattern=r'^[^"\r\n]$')
    """Of a CSV file. Default: found from the file."""
    encoding: str | None = None
    """Of a CSV file. Default: its byte-order mark, or UTF-8, or Windows-1252."""
    service_url: str | None = None
    """Another address for the ECB's service or EIOPA's feed, such as a mirror."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, value: Any) -> Any:
        value = {"file": value} if isinstance(value, str) else value
        if isinstance(value, dict) and str(value.get("file")).startswith(ecb.SCHEME):
            defaults = ecb.reading_options(value["file"])
            return {key: default for key, default in defaults.items() if key in cls.model_fields} | value
        return value

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str) -> str:
        try:
            b"a".decode(codecs.lookup(encoding).name, "ignore")
        except LookupError:
            raise ModelError(f"There is no encoding named {encoding!r}.", "Try utf-8, cp1252 or cp850.") from None
        return encoding
