"""From the bytes of a TOML file and the command line's overrides to a checked configuration."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.models.errors import ModelError


def parse_config(content: bytes, file: str, overrides: Sequence[str] = ()) -> Config:
    try:
        raw = tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError.at(file, "", "The file is not UTF-8 text.", "Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        remedy = "Put text in quotes, and write numbers with a decimal point."
        raise InputError.at(file, "", f"This is not valid TOML: {error}.", remedy) from None
    for override in overrides:
        _apply(override, raw)
    try:
        return Config.model_validate(_frozen(raw))
    except ValidationError as error:
        raise InputError(_finding(detail, file) for detail in error.errors()) from None


def _apply(override: str, raw: dict[str, Any]) -> None:
    key, equals, text = override.partition("=")
    path = _key_path(key.strip())
    if not equals or not all(path):
        raise InputError.at("--set", override, "This is not KEY=VALUE.", "Write, say, --set simulation.seed=7.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    section = raw
    for part in path[:-1]:
        section = section.setdefault(part, {})
        if not isinstance(section, dict):
            raise InputError.at("--set", key, f"{part} holds a value, not keys.", f"Set {part} as a whole.")
    if path[0] == "correlations" and len(path) == 2:
        section.pop("/".join(reversed(path[1].split("/"))), None)
    section[path[-1]] = value


def _key_path(key: str) -> list[str]:
    """A pair of drivers may hold dots, and a shell drops the quotes that TOML would want around it."""
    parts = key.split(".", 1) if key.startswith("correlations.") else key.split(".")
    return [part.strip("\"'") for part in parts]


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _finding(detail: ErrorDetails, file: str) -> Finding:
    path = [str(part) for part in detail["loc"]]
    key = ".".join(path)
    error = detail.get("ctx", {}).get("error")
    if isinstance(error, ModelError):
        return Finding(file, ".".join(filter(None, [key, error.key])), error.cause, error.remedy)
    if detail["type"] == "extra_forbidden":
        return Finding(file, key, "Unknown key.", suggest(path[-1], _keys_at(path[:-1])))
    if detail["type"] == "missing":
        return Finding(file, key, "This key is missing.", "Add it.")
    given = list(detail["input"]) if isinstance(detail["input"], tuple) else detail["input"]
    wanted = detail["msg"].replace("Input should", "It must").replace("tuple", "list").replace("Tuple", "The list")
    if detail["type"] in ("model_type", "dict_type"):
        wanted = "It must be a table of keys"
    return Finding(file, key, f"{given!r} is not accepted.", f"{wanted}.")


def _keys_at(path: list[str]) -> list[str]:
    section: type[BaseModel] = Config
    for part in path:
        if part in section.model_fields:
            section = next(_sections_in(section.model_fields[part].annotation), section)
    return list(section.model_fields)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
