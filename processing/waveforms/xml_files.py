"""Streaming the few fields that we need from QuakeML and StationXML, far faster than building ObsPy's objects."""

import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from processing.errors import InputError
from processing.files.tables.times import parse_time


def is_xml(path: Path, name: str) -> bool:
    try:
        if path.exists() and not path.is_file():  # a pipe would lose what is read here
            raise InputError(f"{name} is not a file. Save it as one, or list a folder of them among the waveforms.")
        with path.open("rb") as file:
            return opens_with_a_tag(file.read(1024))
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path and its permissions.") from error


def opens_with_a_tag(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def elements(path: Path, name: str, tags: set[str]) -> Iterator[Element]:
    """Each element with one of these tags once it is complete, without namespaces. It is emptied afterwards."""
    with path.open("rb") as file:
        if b"<!ENTITY" in file.read(1 << 16).replace(b"\0", b""):
            raise InputError(f"{name} declares XML entities, which no data centre's file does. Remove its DOCTYPE.")
        file.seek(0)
        try:
            for _, element in iterparse(file):
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
        except (ParseError, LookupError, ValueError) as error:
            raise InputError(f"{name} is damaged or cut off ({error}). Download it again.") from error


def number(element: Element, path: str) -> float | None:
    try:
        value = float(element.findtext(path) or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def seconds(text: str | None, default: float) -> float:
    try:
        return parse_time(text.strip()).timestamp() if text else default
    except ValueError:
        return default
