"""From the bytes of a TOML file and the command line's overrides to a checked configuration."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarium.data_contracts.config.driver_names import joined_names
from scenarium.data_contracts.config.foreign_keys import in_the_whole
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import StressConfig
from scenarium.data_contracts.config.toml_text import parse_document, parse_value, refuse_outsized
from scenarium.data_contracts.findings import Finding, InputError, blaming, suggest
from scenarium.data_contracts.locations import refuse_password
from scenarium.data_contracts.text import decode, is_unicode
from scenarium.models.errors import ModelError

_Settings = TypeVar("_Settings", bound=BaseModel)


def parse_config(content: bytes, file: str, date: dt.date, overrides: Sequence[str] = ()) -> Config:
    raw = parse_toml(content, file, date, overrides)
    try:
        return validated(Config, raw, file)
    except InputError as error:
        keys = {override.partition("=")[0].strip() for override in overrides}
        raise InputError(
            replace(each, remedy=f"{each.remedy} It is set by an override.".lstrip()) if each.place in keys else each
            for each in error.findings
        ) from None


def parse_toml(content: bytes, file: str, date: dt.date, overrides: Sequence[str]) -> dict[str, Any]:
    text = decode(content, file).replace("\u00a0", " ")
    # The whole file is kept with the run, comments and overridden values included.
    for number, line in enumerate(text.splitlines(), 1):
        with blaming(file, f"line {number}"):
            refuse_password(line)
    with blaming("--set", ""):
        refuse_password(" ".join(overrides))
    raw = parse_document(text, file)
    if not is_unicode(content) and not repr(raw).isascii():
        cause = "The file is in a legacy code page, so the accents in its names and paths cannot be trusted."
        raise InputError.at(file, "", cause, "Save it as UTF-8.")
    for override in overrides:
        _apply(override, raw)
        refuse_outsized(raw, "--set")
    return dict(_in_force(raw, date, file, ""))


def changed_config(config: Config, edits: Mapping[tuple[str, ...], Any], file: str) -> Config:
    """With the values at these paths replaced, and held to the same rules."""
    raw = config.model_dump(exclude_unset=True, warnings=False)
    for (*path, key), value in edits.items():
        reduce(dict.__getitem__, path, raw)[key] = value
    return validated(Config, raw, file)


def validated(kind: type[_Settings], raw: dict[str, Any], file: str) -> _Settings:
    try:
        return kind.model_validate(_frozen(raw), context={"estimating": _estimates(raw)})
    except ValidationError as error:
        raise InputError(_finding(kind, detail, file) for detail in error.errors()) from None


def _estimates(raw: dict[str, Any]) -> bool:
    foreign = raw["economies"].values() if isinstance(raw.get("economies"), dict) else ()
    return any(isinstance(economy, dict) and "estimation" in economy for economy in (raw, *foreign))


def _apply(override: str, raw: dict[str, Any]) -> None:
    if re.search(r"[\ud800-\udfff]", override):
        raise InputError.at("--set", ascii(override), "This is not text in UTF-8.", "Check the terminal's encoding.")
    key, equals, text = override.partition("=")
    path = _key_path(key.strip())
    if not equals or not all(path):
        raise InputError.at("--set", override, "This is not KEY=VALUE.", "Write, say, --set simulation.seed=7.")
    value = parse_value(text, "--set", key)
    section = raw
    for part in path[:-1]:
        section = section.setdefault(part, {})
        if not isinstance(section, dict):
            raise InputError.at("--set", key, f"{part} holds a value, not keys.", f"Set {part} as a whole.")
    if path[0] == "correlations" and len(path) == 2:
        section.pop("/".join(reversed(path[1].split("/"))), None)
    # `USD.equity` without quotes is a table, which setting `USD` must not replace.
    if path[0] == "real_world" and len(path) == 3 and (code := path[2][:3]) in section:
        section.update(joined_names({code: section.pop(code)}))
    section[path[-1]] = value


def _key_path(key: str) -> list[str]:
    """A driver's name may hold a dot, and a shell drops the quotes that TOML would want around it."""
    by_driver = re.match(r"correlations\.|real_world\.[^.]+\.|stresses\.[^.]+\.correlations\.", key)
    parts = key.split(".", by_driver[0].count(".") if by_driver else -1)
    return [part.strip("\"'") for part in parts]


def _in_force(value: Any, date: dt.date, file: str, key: str) -> Any:
    """A table whose keys are all dates is a dated setting: each value holds from its date until the next."""
    if not isinstance(value, dict):
        return value
    if value and all(re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-[0-3]\d", start) for start in value):
        begun = [start for start in value if start <= date.isoformat()]
        if not begun:
            raise InputError.at(file, key, f"It has no value before {min(value)}.", f"Add the one in force on {date}.")
        return _in_force(value[max(begun)], date, file, key)
    return {name: _in_force(item, date, file, f"{key}.{name}".lstrip(".")) for name, item in value.items()}


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _finding(kind: type[BaseModel], detail: ErrorDetails, file: str) -> Finding:
    path = [str(part) for part in detail["loc"]]
    key = ".".join(path)
    error = detail.get("ctx", {}).get("error")
    if isinstance(error, ModelError):
        is_abroad = len(path) > 2 and path[0] == "economies" and path[2] != "exchange_rate"
        remedy = in_the_whole(path[1], "", error.remedy, "")[1] if is_abroad else error.remedy
        return Finding(file, ".".join(filter(None, [key, error.key])), error.cause, remedy)
    if detail["type"] == "extra_forbidden":
        return Finding(file, key, "Unknown key.", suggest(path[-1], _keys_at(kind, path[:-1])))
    if detail["type"] == "missing":
        return Finding(file, key, "This key is missing.", "Add it.")
    given = list(detail["input"]) if isinstance(detail["input"], tuple) else detail["input"]
    wanted = detail["msg"].replace("Input should", "It must").replace("tuple", "list").replace("Tuple", "The list")
    if detail["type"] in ("model_type", "dict_type"):
        wanted = "It must be a table of keys"
    most = detail.get("ctx", {}).get("lt", detail.get("ctx", {}).get("le"))
    if isinstance(most, float) and isinstance(given, int | float) and 0 < given / 100 < most < 1:
        wanted += f". For {given:g} %, write {given / 100:g}"
    if isinstance(given, str) and given.startswith(("[", "{")) and not set(given) & set("\"'"):
        wanted += (
            ". Text in it needs quotes, which a shell may have dropped: every shell keeps --set \"KEY=['a', 'b']\""
        )
    return Finding(file, key, f"{given!r} is not accepted.", f"{wanted}.")


def _keys_at(section: type[BaseModel], path: list[str]) -> list[str]:
    if len(path) == 2 and path[0] == "stresses":
        return list(StressConfig.model_fields)
    for part in path:
        if part in section.model_fields:
            section = next(_sections_in(section.model_fields[part].annotation), section)
    return list(section.model_fields)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
