"""From a file to its text, and from words to numbers."""

import codecs
import gzip
import io
import math
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

from ssnproj.base.errors import InputError

LARGEST_TEXT = 250_000_000  # Bytes, unpacked. That is some eight million entries, and 2 GB while they are read.


class BadLine(Exception):
    """What is wrong at a place in a text. The caller, who knows the file, tells the user."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


def read_text(path: Path) -> str:
    """Unpacked if it is gzipped, and with "\\n" for every line ending."""
    raw = bytearray()
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            while len(raw) <= LARGEST_TEXT and (block := stream.read(2**16)):
                raw += block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is cut off or damaged ({error})") from None
    if len(raw) > LARGEST_TEXT:
        raise InputError(f"{path}: the text is larger than the limit of {LARGEST_TEXT / 1e6:g} MB")
    return decoded(raw).replace("\r\n", "\n").replace("\r", "\n")


def decoded(raw: bytes | bytearray) -> str:
    """In the encoding that the bytes mark, else UTF-8, else a Western code page."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if 0 in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank."""
    line, counted = 1, 0
    for match in re.finditer(r"\S.*", text):
        start = text.rfind("\n", 0, match.start()) + 1
        line += text.count("\n", counted, start)
        counted = start
        yield line, text[start : match.end()]


def number(word: str, *, finite: bool = True) -> float:
    """Fortran's 1.5D+3 is one. Python's 1_5 and nan are not."""
    try:
        value = float(word.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in word:
        hint = ": write a decimal point, and no separator of thousands" if "," in word else ""
        raise InputError(f"{quoted(word)} is not a number{hint}")
    if finite and math.isinf(value):
        raise InputError(f"{quoted(word)} is not finite")
    return value


def quoted(word: str) -> str:
    """For a message. In a file of another kind, a word may have any length."""
    return repr(word[:60]) + "..." * (len(word) > 60)


def print_in_utf8() -> None:
    """For a command. On Windows, redirected output is otherwise in a code page, which cannot hold every name."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
