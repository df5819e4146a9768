"""Bytes to text, in the encodings that editors and spreadsheets save; and names that stay text in them."""

import codecs

from scenarium.data_contracts.findings import InputError

_FORMULA_STARTS = ("=", "+", "-", "@")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, file: str, encoding: str | None = None) -> str:
    """Windows-1252 is the last resort. Digits are the same in every code page, so a wrong guess misreads no number."""
    for candidate in [encoding] if encoding else encodings_to_try(content):
        try:
            text = content.decode(candidate)
        except UnicodeError:
            continue
        if "\0" not in (text := text.rstrip("\0\x1a")):
            return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError.at(file, "", f"This is not text in {encoding or 'any usual encoding'}.", "Save it as UTF-8.")


def guarded(name: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a name for a formula, and a reader from trimming it."""
    return "'" * (name.startswith((*_FORMULA_STARTS, "'")) or name != name.strip()) + name


def is_unicode(content: bytes) -> bool:
    try:
        content.decode(encodings_to_try(content)[0])
    except UnicodeError:
        return False
    return True


def encodings_to_try(content: bytes) -> list[str]:
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if marked:
        return marked[:1]
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252", "mac_roman"]
