"""Writing to a terminal. Text from a file stays text: it can move no cursor and start no line of its own."""

import logging
import sys
import unicodedata

# Controls, marks that turn or hide text, surrogates, and separators of lines and paragraphs.
_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE else char for char in text)


def writable(text: str, encoding: str) -> str:
    """A character that the encoding lacks is escaped too: a pipe on Windows has a narrow one."""
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def say(*lines: str, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    for line in lines:
        print(writable(line, stream.encoding or "utf-8"), file=stream)


class LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            say(self.format(record), error=True)
        except Exception:  # as in any handler: a closed pipe must not end a run
            self.handleError(record)
