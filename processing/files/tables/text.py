"""From a table's file to lines and cells, whatever the encoding and separator."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from processing.errors import InputError

MAX_BYTES, MAX_LINES, MAX_LINE_LENGTH = 200_000_000, 5_000_000, 1_000_000
WHITESPACE = " "
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
COMMENT_MARKS = ("#", "%", "//", "!", ">")

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORD = re.compile(r'"((?:[^"]++|"")*+)"|(\S++(?:\s++[(\[][^)\]]{0,40}[)\]])?)')
_SPACED_SPREAD = re.compile(
    r"(?<=\d) {0,9}+(?:±|\+/?-) {0,9}+(?=[\d.])|(?<=\w) (?:±|\+/?-) (?=(?:σ|d?h|sd|std|sigma|err(?:or)?)\b)",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,8}[!?])|#{3,}[,;\t] *[-\d]")
_LONGEST_CELL_LINES = 20


class NotATable(InputError):
    """The file is not the table that was asked for, as against one with a fault in it."""


def read_lines(source: Path | str | bytes, name: str) -> list[str]:
    """`str.splitlines` would also break at form feeds and the like, and so misnumber the lines."""
    text = _decode(source if isinstance(source, bytes) else _read_bytes(Path(source), name), name)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise _over(name, f"{MAX_LINES:,} lines")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise NotATable(f"{name} has a line of over {MAX_LINE_LENGTH:,} characters. Give a table with a row a line.")
    return lines


def _read_bytes(path: Path, name: str) -> bytes:
    content = bytearray()
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # a pipe's is 0, so what is read is counted too
            while max(size, len(content)) <= MAX_BYTES:
                if not (block := file.read(1 << 20)):
                    return bytes(content)
                content += block
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path and its permissions.") from error
    raise _over(name, f"{MAX_BYTES // 10**6} MB")


def _over(name: str, limit: str) -> InputError:
    return InputError(f"{name} is over the limit of {limit} for a table. Cut it down, or give a grid as netCDF.")


def _decode(content: bytes, name: str) -> str:
    if content.startswith(_SPREADSHEETS):
        raise NotATable(f"{name} is a spreadsheet or an archive, not text. Save the table as CSV.")
    text = content.decode(_encoding(content), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise NotATable(f"{name} is not a text file. Unpack it, or save the table as CSV.")
    return unicodedata.normalize("NFC", text)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if content[offset:400:2].count(0) > len(content[:400]) / 3:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        # Statistical detection misjudges a few lone accents, so it is kept for words in other scripts.
        if re.search(rb"[\x80-\xff]{4}", content):
            from charset_normalizer import from_bytes

            if guess := from_bytes(content[:200_000]).best():
                return guess.encoding
        return "cp1252"
    return "utf-8"


def is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def split_cells(line: str, separator: str) -> list[str]:
    """The line's cells, trimmed, without the empty ones at its end."""
    if separator == WHITESPACE:
        if "±" in line or "+" in line:
            line = _SPACED_SPREAD.sub("±", line)
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_rows(lines: Sequence[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row from index `first` that is neither blank nor a comment, with its line number."""
    unclosed = re.compile(rf'(?:^ *+|{re.escape(separator)} {{0,9}}+)"(?:[^"]++|"")*+$')
    index = first
    while index < len(lines):
        line, number = lines[index], index + 1
        index += 1
        if is_comment(line):
            continue
        if line.count('"') % 2 and unclosed.search(line):
            for last in range(index, min(index + _LONGEST_CELL_LINES, len(lines))):
                if lines[last].count('"') % 2:
                    if not unclosed.search(lines[last].lstrip('"')):
                        line, index = "\n".join(lines[number - 1 : last + 1]), last + 1
                    break
        if cells := split_cells(line, separator):
            yield number, cells
