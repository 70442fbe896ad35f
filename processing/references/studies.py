"""From SeisCRUST's short study keys, such as Sippl2016, to the citations in its list."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

CITATIONS_FILE = "SeisCruST_citations.md"

_USGS_CODE = re.compile(r"\d\d[A-Z]\.\d+")


def citations_beside(table: Path, studies: Iterable[str]) -> dict[str, str]:
    """A key that fits several citations gets none, since a wrong credit is worse than a short one."""
    places = (table.with_name(CITATIONS_FILE), table.parent.parent / "REFERENCES" / CITATIONS_FILE)
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        return {}
    by_key = defaultdict(set)
    for line in path.read_text("utf-8", errors="replace").splitlines():
        if found := re.match(r"(.+?) \((\d{4})\) _", line):
            surnames = [author.partition(",")[0] for author in found[1].split(" and ")]
            for count in (1, 2):
                by_key[_key("".join(surnames[:count]) + found[2])].add(_tidy(line))
    citations = {}
    for study in studies:
        if _USGS_CODE.fullmatch(study):
            citations[study] = f"Reference {study} of the USGS Global Seismic Catalog (Mooney et al. 2023)"
        elif len(matches := by_key[_key(study)]) == 1:
            citations[study] = next(iter(matches))
    return citations


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def _tidy(line: str) -> str:
    """Without the Markdown, or the punctuation around empty fields."""
    text = line.strip().replace("_", "").replace("--", "-").replace("()", "")
    return re.sub(r"(\s+[.,])+$", "", text)
