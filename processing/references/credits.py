"""Who made each data set that we can recognise, and on what terms it is shared."""

import re
import tomllib
from collections.abc import Sequence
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
