"""From a table's bytes to lines and cells, whatever the encoding and separator."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence

from processing.errors import InputError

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
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+(?:\s+[(\[][^)\]]{0,40}[)\]])?)')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,8}[!?])|#{3,}[,;\t] *[-\d]")
_LONGEST_CELL_LINES = 20


def decode(content: bytes, name: str) -> str:
    if content.startswith(_SPREADSHEETS):
        raise InputError(f"{name} is a spreadsheet or an archive, not text. Save the table as CSV.")
    text = content.decode(_encoding(content), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save the table as CSV.")
    return text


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


def split_lines(text: str) -> list[str]:
    """`str.splitlines` would also break at form feeds and the like, and so misnumber the lines."""
    return re.split(r"\r?\r?\n|\r", text)


def is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def split_cells(line: str, separator: str) -> list[str]:
    """The line's cells, trimmed, without the empty ones at its end."""
    if separator == WHITESPACE:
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
    unclosed = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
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
