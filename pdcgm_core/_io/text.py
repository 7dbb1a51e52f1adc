"""The one way that readers open text and report what is wrong with it."""

import codecs
import gzip
import math
import os
import re
import unicodedata
import zlib

MAX_TEXT_BYTES = 2**30  # so that a small gzip file cannot fill the memory
_READ_BYTES = 2**22  # at a time, between looks at that limit

_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.I | re.A)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_number(word: str) -> bool:
    """Whether `TextFile.number` can read the word."""
    return _NUMBER.fullmatch(word) is not None


class InputError(ValueError):
    """A file that cannot be used. The message reads ``path:line: cause``."""

    def __init__(self, cause: str, path: object = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (path, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause, self.path, self.line = cause, path, line


class TextFile:
    """The lines of a text file, however it was compressed, encoded or ended.

    Attributes
    ----------
    path : str
    lines : list of (int, str)
        The lines that are not blank, each with its number and without trailing space.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        text = self._decode(self._read()).replace("\r\r\n", "\n").replace("\r\n", "\n")
        text = text.replace("\r", "\n").replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
        text = unicodedata.normalize("NFC", text)  # so that an accented name has one spelling
        stripped = enumerate(map(str.rstrip, text.split("\n")), start=1)
        self.lines = [(number, line) for number, line in stripped if line]
        if not self.lines:
            raise self.error("the file is empty")

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error, for the caller to raise, that names this file and the line."""
        return InputError(cause, self.path, line)

    def number(self, word: str, line: int, what: str = "value", *, finite: bool = True) -> float:
        """Read a number, with a Fortran exponent or not. NaN is always refused."""
        if not is_number(word):
            raise self.error(f"the {what} {word[:40]!r} is not a number", line)
        value = float(word.lower().replace("d", "e"))
        if finite and math.isinf(value):
            raise self.error(f"the {what} {word[:40]!r} must be finite", line)
        return value

    def _read(self) -> bytes:
        try:
            with open(self.path, "rb") as file:
                source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
                data = bytearray()
                while chunk := source.read(_READ_BYTES):
                    data += chunk
                    if len(data) > MAX_TEXT_BYTES:
                        raise self.error(f"the text exceeds the limit of {MAX_TEXT_BYTES:,} bytes")
                return bytes(data)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self.error(f"the gzip data is truncated or damaged ({error})") from None
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None

    def _decode(self, data: bytes) -> str:
        wide = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if wide is None and b"\0" in data[:2]:
            wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            text = data.decode(wide or "utf-8")
        except UnicodeDecodeError:
            if wide:
                raise self.error(f"the {wide} text is truncated or damaged") from None
            try:
                text = data.decode("cp1252")
            except UnicodeDecodeError:
                text = data.decode("latin-1")
        if "\0" in text:
            raise self.error("this is a binary file, not text")
        return text
