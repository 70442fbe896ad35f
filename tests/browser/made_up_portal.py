"""Fill an empty MOHOSCOPE_HOME with made-up data, serve it on a free port, and print the address.

Some of it poses as observed, to test what observed atlases do.
"""

from dataclasses import replace

import numpy as np
import shapely

from processing.correlation.receiver import TIME_S, Gathers
from processing.mapping.estimates import Profile
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.methods.grading import grade_from
from processing.references.sets import Domain, DomainSet, GridSet, PointSet, ReferencePoint
from processing.sphere import Region
from tests.browser.server import serve

AWKWARD = """O'Brien "Côte" `${alert(1)}` </script><img src=x onerror=alert(1)><b>"""
AWKWARD_CODE = "<b>'\"`é"
AUSTRALIA = Region(110, 156, -45, -9)
# A reference grid of 30 km, with one patch of 50 km centred here.
PATCH = -27.0, 131.0
FAR_STATION = 39.5, -4.3


def sloping_moho_km(longitude_deg):
    return 30 + 0.5 * (longitude_deg - 114)


def _references():
    lattice = Lattice.over(AUSTRALIA, 0.5)
    longitudes, latitudes = lattice.nodes()
    patch = (abs(latitudes - PATCH[0]) <= 1) & (abs(longitudes - PATCH[1]) <= 1)
    yield GridSet("patch", Grid(lattice, {"moho": np.where(patch, 50.0, 30.0)}, Provenance("Patch model")))
    depths = [
        ReferencePoint(longitude, latitude, sloping_moho_km(longitude), 1.0, study="Test2020")
        for longitude in range(116, 152, 3)
        for latitude in range(-34, -18, 3)
    ]
    profile = Profile(np.array([0.0, 20, 40]), np.array([5.9, 6.5, 7.1]), np.full(3, 0.1))
    awkward = ReferencePoint(126.5, -23.5, 36.25, 1.0, study=AWKWARD, name=AWKWARD, vp_profile=profile)
    yield PointSet("depths", Provenance("Test depths", credit=AWKWARD), tuple(depths))
    yield PointSet("more", Provenance("More depths", credit="A second contributor"), tuple(depths[:1]))
    yield PointSet("profiles", Provenance(f"Profiles {AWKWARD}"), (awkward,))
    craton = Domain(f"Craton {AWKWARD}", "C", "craton", shapely.box(120, -30, 130, -20))
    yield DomainSet("domains", Provenance("Test domains"), (craton,))


def _fill():
    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from portal.ingest.references import store_reference
    from portal.ingest.results import save_result
    from tests.portal.factories import made_up_result, stored_result

    for reference in _references():
        store_reference(reference)
    publish(define_atlas("australia", AUSTRALIA, point_sets=["depths", "more"]))

    # A run that the next replaces, and an image that has more earthquakes to its name than either.
    first = made_up_result("FAR", *FAR_STATION, network="XX", moho_km=33, synthetic=False, seed=5)
    save_result(replace(first, grade=grade_from([("A", "It passed."), ("B", "Too few."), ("B", "Too wide.")])))
    image = made_up_result("FAR", *FAR_STATION, network="XX", moho_km=31, method="daylight", events=30, synthetic=False)
    save_result(replace(image, inversion=None))
    far = made_up_result("FAR", *FAR_STATION, network="XX", moho_km=31, synthetic=False)
    best = made_up_result(moho_km=31, sd_km=0.2).inversion.posterior
    traces = np.random.default_rng(0).normal(0, 0.05, (len(far.arrivals), 2, len(TIME_S)))
    save_result(replace(far, inversion=replace(far.inversion, best=best), gathers=Gathers(far.arrivals, traces)))
    stored_result("FAR", *FAR_STATION, network="XX", moho_km=35, grade="C", method="vdss", synthetic=False)
    awkward = made_up_result(AWKWARD_CODE, 45, 10, network="YY", grade="D", synthetic=False, recipe=AWKWARD)
    rejection = replace(awkward.rejections[0], detail=AWKWARD, source=AWKWARD)
    save_result(replace(awkward, notes=(AWKWARD,), rejections=(rejection,)))
    fill_pacific()


def fill_pacific():
    """Across 180°, in two releases."""
    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from tests.portal.factories import stored_result

    pacific = define_atlas("pacific", Region(174, -174, -22, -12), name="Pacific test", synthetic=True)
    for number, (latitude, longitude) in enumerate([(-17, 177), (-15, 179), (-19, 179), (-17, -179), (-17, -177)]):
        stored_result(f"S{number}", latitude, longitude, moho_km=28 + 2 * number, seed=number)
        if number >= 3:
            publish(pacific)


if __name__ == "__main__":
    serve(_fill)
