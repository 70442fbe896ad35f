"""Who made each data set that we can recognise, on what terms it is shared, and the studies behind its depths."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from processing.earth import crust1
from processing.errors import InputError
from processing.mapping.grid import Provenance

_SIDECAR_SUFFIX = ".credit.toml"

_SEISCRUST = Provenance(
    "SeisCRUST published Moho depths",
    citation="Stephenson, Hoggard, Holdt & Galbraith-Olive (2024). SeisCRUST. doi:10.5281/zenodo.10017428",
    credit="SeisCRUST (Stephenson et al. 2024) and the original studies, which must be cited too",
    licence="MIT",
    doi="10.5281/zenodo.10017428",
)
_AUSMOHO = Provenance(
    "AusMoho",
    citation="Kennett, Salmon, Saygin & the AusMoho Working Group (2011). AusMoho: the variation of Moho depth in "
    "Australia. Geophysical Journal International 187, 946-958",
    credit="AusMoho (Kennett et al. 2011, and its updates)",
)
KNOWN = {
    "seiscrust": _SEISCRUST,
    "seiscrust-vp-profiles": replace(_SEISCRUST, title="SeisCRUST Vp profiles"),
    "ears": replace(
        _SEISCRUST,
        title="EARS automatic Moho depths",
        credit="EarthScope Automated Receiver Survey, as distributed with SeisCRUST",
        summary="Automatic H-κ estimates that nobody reviewed; some are far off.",
    ),
    "crust1": Provenance(
        "CRUST1.0",
        citation="Laske, Masters, Ma & Pasyanos (2013). Update on CRUST1.0: a 1-degree global model of Earth's crust. "
        "Geophysical Research Abstracts 15",
        credit=crust1.CREDIT,
        licence="No licence comes with the makers' files; jrleeman/Crust1.0 distributes them under MIT",
    ),
    "ausmoho": _AUSMOHO,
    "ausmoho-points": replace(
        _AUSMOHO,
        title="AusMoho points (probable)",
        credit="Probably AusMoho (Kennett et al. 2011), as distributed with rcb547/RJMCMC-1.0.11",
        licence="GPL-3.0",
        summary="The fourth column is undocumented, and is read as a weight.",
    ),
    "ausrem": Provenance("AuSREM crust", credit="Australian Seismological Reference Model (AuSREM)"),
    "domains-sep2011": Provenance(
        "Neotectonic domains of Australia",
        credit="© Commonwealth of Australia (Geoscience Australia), NSHA2023",
        licence="CC BY 4.0",
    ),
}
# Some of these names are common, so they identify their source only when they are all together.
_HIPERSEIS_LISTS = (
    "7D_2012_2013.xml",
    "7W.csv",
    "AU_irisws-fedcatalog_20190305T012747Z.txt",
    "OA_stations2.xml",
    "stations.csv",
)
_PREFIXES = {"seiscrust": "seiscrust", "ausmoho": "ausmoho", "ar23-moho": "ausmoho", "ausrem": "ausrem"}
CITATIONS_FILE = "SeisCruST_citations.md"

_USGS_CODE = re.compile(r"\d\d[A-Z]\.\d+")


def set_name(path: Path) -> str:
    """A slug of the file's name, or of its folder's where the file is only called `data`."""
    stem = path.resolve().parent.name if path.stem.lower() == "data" else path.stem
    slug = re.sub(r"[\W_]+", "-", stem).strip("-").lower() or "unnamed"
    return "seiscrust" if slug == "seiscrust-thickness" else slug


def station_list_provenance(path: Path, networks: Sequence[str]) -> Provenance:
    credit = f"The operators of {'network' if len(networks) == 1 else 'networks'} {', '.join(networks)}"
    about = Provenance(f"Stations in {path.name}", credit=credit if networks else "")
    if path.name in _HIPERSEIS_LISTS and all(path.with_name(name).is_file() for name in _HIPERSEIS_LISTS):
        return replace(about, credit=f"{credit}, as listed in GeoscienceAustralia/hiperseis", licence="GPL-3.0")
    return about


def provenance_of(path: Path, stated: Provenance | None = None) -> Provenance:
    """What the file states, or else what its name tells us; a `NAME.credit.toml` beside it overrides either."""
    name = set_name(path)
    about = stated or KNOWN.get(name)
    if about is None:
        family = next((family for prefix, family in _PREFIXES.items() if name.startswith(prefix)), None)
        about = (
            replace(KNOWN[family], title=f"{KNOWN[family].title} ({path.name})") if family else Provenance(path.name)
        )
    sidecar = path.with_name(path.stem + _SIDECAR_SUFFIX)
    if not sidecar.is_file():
        return about
    allowed = ("title", "citation", "credit", "licence")
    try:
        given = tomllib.loads(sidecar.read_text("utf-8-sig"))
    except ValueError as error:
        raise InputError(f'{sidecar}: {error}. Write lines such as credit = "A. Author", in UTF-8.') from error
    if wrong := [key for key, value in given.items() if key not in allowed or not isinstance(value, str)]:
        raise InputError(f"{sidecar}: {wrong[0]} is not understood. Give quoted text for {', '.join(allowed)}.")
    return replace(about, **given)


def citations_beside(table: Path, studies: Iterable[str]) -> dict[str, str]:
    """From SeisCRUST's short keys, such as Sippl2016, to the citations in its list.

    A key that fits several citations gets none, since a wrong credit is worse than a short one.
    """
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
