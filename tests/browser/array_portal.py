"""A portal with a synthetic array, one of whose stations every method has worked on."""

from tests.browser.server import serve


def _fill():
    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from portal.ingest.results import save_result
    from processing.sphere import Region
    from tests.portal.factories import stored_result
    from tests.portal.methods import array_results, result_by

    for code, latitude, longitude in (("W", -31.5, 138.5), ("N", -29.5, 142), ("S", -33.5, 143)):
        stored_result(code, latitude, longitude, moho_km=34)
    publish(define_atlas("array", Region(137, 145, -35, -28), synthetic=True))
    for result in (*array_results(), result_by("daylight"), result_by("vdss")):
        save_result(result)
    site = result_by("vdss").station
    stored_result(site.code, site.latitude_deg, site.longitude_deg, moho_km=25, grade="C")


if __name__ == "__main__":
    serve(_fill, worker=True)
