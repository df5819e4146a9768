"""Damaged copies of a file: its bytes, the values in its text, or one member of its zip."""

import io
import re
import zipfile
from random import Random

ODD_CELLS = (
    *("", " ", "0", "-0", "-1", "1", "2", "0.5", "1000", "1e-320", "1e18", "1e308", "-1e308", "1e999", "9" * 30),
    *(
        "9" * 5000,
        "inf",
        "-inf",
        "nan",
        "#N/A",
        "TRUE",
        "x",
        "1,5",
        "1.2.3",
        "5%",
        "2023-02-30",
        "٣",
        "²",
        '"',
        '"a\nb"',
    ),
)
_INSERTS = (*(bytes([byte]) for byte in b"\0\xff\n\r\t\"'\\,;|=[]{}<>#.- "), b"\xef\xbb\xbf", b"\xff" * 8, b"\0" * 8)
_NUMBER = re.compile(rb"-?[0-9]+(?:[.][0-9]+)?")


def mangled(content: bytes, random: Random) -> bytes:
    """With one to three faults. A zip, and so a workbook, mostly has them inside a member, under a valid checksum."""
    if content.startswith(b"PK\x03\x04") and random.random() < 0.75:
        return _in_a_member(content, random)
    for _ in range(random.choice((1, 1, 2, 3))):
        content = random.choice(_FAULTS)(content, random)
    return content


def _span(content, random):
    """Headers and footers hold the structure, so they get more than their share."""
    size = len(content)
    near = random.randint(0, min(size, 200))
    start = random.choice((near, size - near, random.randint(0, size), random.randint(0, size)))
    return start, min(size, start + random.choice((1, 1, 2, 8, 40, 400)))


def _flip(content, random):
    at, _ = _span(content, random)
    return content[:at] + bytes(byte ^ 1 << random.randrange(8) for byte in content[at : at + 1]) + content[at + 1 :]


def _cut(content, random):
    start, end = _span(content, random)
    return content[:start] + (content[end:] if random.random() < 0.8 else b"")


def _insert(content, random):
    at, _ = _span(content, random)
    extra = random.choice((*_INSERTS, random.randbytes(random.randint(1, 8))))
    return content[:at] + extra + content[at + random.choice((0, len(extra))) :]


def _swap(content, random):
    a, b, c, d = sorted((*_span(content, random), *_span(content, random)))
    return content[:a] + content[c:d] + content[b:c] + content[a:b] + content[d:]


def _duplicate(content, random):
    start, end = _span(content, random)
    return content[:end] + content[start:end] * random.choice((1, 1, 2, 300)) + content[end:]


def _move_a_line(content, random):
    lines = content.split(b"\n")
    line = lines.pop(random.randrange(len(lines)))
    for _ in range(random.randrange(3)):
        lines.insert(random.randint(0, len(lines)), line)
    return b"\n".join(lines)


def _odd_number(content, random):
    found = _NUMBER.search(content, _span(content, random)[0])
    return content[: found.start()] + random.choice(ODD_CELLS).encode() + content[found.end() :] if found else content


_FAULTS = (_flip, _flip, _cut, _insert, _swap, _duplicate, _move_a_line, _odd_number, _odd_number, _odd_number)


def _in_a_member(content, random):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    (name,) = random.choices(list(members), [8 if re.search(r"sheet\d|\.xlsx", name) else 1 for name in members])
    if random.random() < 0.05:
        del members[name]
    else:
        members[name] = mangled(members[name], random)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return buffer.getvalue()
