"""The shipped examples: configurations with their market data."""

from pathlib import Path

from scenarium.data_contracts.findings import InputError, suggest

DEFAULT_EXAMPLE = "eur-2023-03-31"

_ROOT = Path(__file__).parent
_CONFIG = "config.toml"


def copy_example(directory: str | Path, name: str = DEFAULT_EXAMPLE) -> Path:
    """Copy an example into a folder, and return its configuration. A file that differs is never overwritten."""
    names = [path.parent.name for path in _ROOT.glob(f"*/{_CONFIG}")]
    if name not in names:
        raise InputError.at("", "--example", f"There is no example named {name!r}.", suggest(name, names))
    source, target = _ROOT / name, Path(directory)
    files = {target / path.relative_to(source): path.read_bytes() for path in source.rglob("*") if path.is_file()}
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                remedy = "Choose another folder, or use `scenarium run` on your edited copy."
                raise InputError.at(str(path), "", "This file exists and differs from the example's.", remedy)
        # One that is there may be read-only, or open in a spreadsheet.
        for path in (path for path in files if not path.exists()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files[path])
    except OSError as error:
        cause = f"The example cannot be copied here: {error.strerror}."
        raise InputError.at(str(target), "", cause, "Choose another folder.") from None
    return target / _CONFIG


def example_date(name: str) -> str:
    """An example's name ends with its valuation date."""
    return name[-10:]
