"""Questions put to a grid, whether a release's or a reference's: values, profiles, sections, downloads, differences."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from django.conf import settings
from rest_framework import serializers
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api.atlases import release_or_404
from portal.api.base import View, api_root, refuse
from portal.api.downloads import export_download
from portal.api.exports import Export, export_key, kept_export, make_export
from portal.api.parameters import Box, Names, Number, Parameters, Position, Text, choice
from portal.api.references import reference_or_404
from portal.api.shapes import Array
from portal.atlases.neighbours import behind
from portal.database.changes import Kept
from portal.models import ReferenceSet, Release
from portal.models.visibility import Review
from processing.errors import InputError
from processing.mapping import queries
from processing.mapping.formats.export import FORMATS
from processing.mapping.grid import Grid
from processing.mapping.lattice import Lattice
from processing.mapping.layers import BAND_90, COVERAGE_RADIUS_KM, LAYERS
from processing.sphere import Region, wrap_longitude

# A week and not for ever, since a later Mohoscope may give a fuller answer from the same release.
_UNCHANGING = "public, max-age=604800, immutable"
_releases = Kept[Release](100)


@contextmanager
def _blaming(parameter: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refuse(parameter, error) from None


class _GridView(View):
    @cached_property
    def source(self) -> Release | ReferenceSet:
        if "key" in self.kwargs:
            return _releases.get(self.kwargs["key"], lambda: release_or_404(self.kwargs["key"]))
        return reference_or_404(self.request.user, self.kwargs["slug"])

    @cached_property
    def grid(self) -> Grid:
        if not (grid := self.source.grid):
            raise NotFound(f"{self.source} has no grid.")
        with _blaming("layers"):
            return grid.only(*self.query["layers"]) if "layers" in self.query else grid

    @cached_property
    def sources(self) -> list[Any]:
        """This one, and then any that `with` names."""
        if not (name := self.query.get("with")):
            return [self.source]
        references = ReferenceSet.objects.visible_to(self.request.user)
        other = Release.objects.named(name) or references.filter(slug=name).first()
        if not (other and other.stored_grid_id):
            raise refuse("with", "No release or reference with a grid has this name.")
        return [self.source, other]

    def other(self) -> Grid:
        if (other := self.sources[1].grid).provenance.synthetic != self.grid.provenance.synthetic:
            raise refuse("with", "A synthetic grid cannot be compared with an observed one.")
        return other

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        """A numbered release never changes, but its atlas's latest and draft do."""
        if response.status_code < 400 and request.method != "OPTIONS":
            named = zip((self.kwargs.get("key"), self.query.get("with")), self.sources, strict=False)
            if all(isinstance(source, Release) and source.key == key and not source.draft for key, source in named):
                response["Cache-Control"] = _UNCHANGING
        return super().finalize_response(request, response, *args, **kwargs)

    def answer(self, value: dict[str, Any]) -> Any:
        about = {"synthetic": self.grid.provenance.synthetic, "datum": self.grid.datum}
        return Response(_one_of(self.serializer_class).to_representation(about | value))


@cache
def _one_of(shape: type[serializers.Serializer]) -> serializers.Serializer:
    """These shapes hold nothing of a request, and making one takes as long as answering a point query."""
    return shape()


class _GridShape(serializers.Serializer):
    synthetic = serializers.BooleanField()
    datum = serializers.CharField(help_text="What depths count down from: surface or sea level")


class PlaceParameters(Parameters):
    aliases = {"lat": "latitude", "lon": "longitude"}

    latitude = Number(-90, 90, "Degrees north", required=True)
    longitude = Number(-360, 360, "Degrees east", required=True)


class _PlaceShape(_GridShape):
    latitude = serializers.FloatField()
    longitude = serializers.FloatField()


class PointShape(_PlaceShape):
    values = serializers.DictField(
        child=serializers.FloatField(allow_null=True), help_text="By layer; null where masked"
    )
    moho_band_km = Array(allow_null=True, help_text="The 90 % band")
    distance_exact = serializers.BooleanField(help_text="If not, `values.distance` is how far data are at most")
    stations = serializers.ListField(
        child=serializers.DictField(),
        help_text="The nearest that shaped the grid, each alone and, unless that is null, `with_neighbours`",
    )
    points = serializers.ListField(child=serializers.DictField(), help_text="The nearest published depths that did")


class Point(_GridView):
    """The maps' values at a place, and the measurements behind them."""

    parameters = PlaceParameters
    serializer_class = PointShape

    def get(self, request: Request, **_: Any) -> Any:
        latitude, longitude = self.query["latitude"], self.query["longitude"]
        values = queries.point_values(self.grid, longitude, latitude)
        values = {name: None if value is None else round(value, 4) for name, value in values.items()}
        moho, sd = values.get("moho"), values.get("moho_sd")
        band = None if moho is None or sd is None else [moho - BAND_90 * sd, moho + BAND_90 * sd]
        near, counted = self._measurements(latitude, longitude)
        values |= {name: value for name, value in counted.items() if values.get(name) is not None}
        more = {"moho_band_km": band, "distance_exact": bool(counted), **near}
        return self.answer({**self.query, "values": values, **more})

    def _measurements(self, *place: float) -> tuple[dict[str, Any], dict[str, float]]:
        """The nearest; and the distance to data and the coverage, from them rather than from the nodes around."""
        if not isinstance(self.source, Release):
            return {"stations": [], "points": []}, {}
        found, near, coverage = behind(self.source), {}, 0.0
        for name, measurements in (("stations", found.stations), ("points", found.points)):
            distances_km = measurements.distances_km(*place)
            near[name] = measurements.nearest(distances_km)
            coverage += int((distances_km <= COVERAGE_RADIUS_KM).sum())
        nearest_km = [each[0]["distance_km"] for each in near.values() if each]
        return near, {"distance": min(nearest_km), "coverage": coverage} if nearest_km and found.complete else {}


class ProfileShape(_PlaceShape):
    depth_km = Array()
    values = serializers.DictField(child=Array(), help_text="By layer, then depth")


class Profile(_GridView):
    """Speeds and their uncertainties against depth at a place. Empty for a grid with no 3-D layer."""

    parameters = PlaceParameters
    serializer_class = ProfileShape

    def get(self, request: Request, **_: Any) -> Any:
        values = queries.profile_at(self.grid, self.query["longitude"], self.query["latitude"])
        return self.answer({**self.query, "depth_km": self.grid.depths_km, "values": values})


class SectionParameters(Parameters):
    start = Position("longitude,latitude", required=True)
    end = Position("longitude,latitude", required=True)
    samples = serializers.IntegerField(min_value=2, max_value=2000, default=200)
    layers = Names("All unless given", tuple(LAYERS))


class SectionShape(_GridShape):
    distance_km = Array()
    longitude = Array(source="longitudes_deg")
    latitude = Array(source="latitudes_deg")
    depth_km = Array(source="depths_km")
    values = serializers.DictField(
        source="layers", child=Array(), help_text="By sample; 3-D layers by depth, then sample"
    )


class Section(_GridView):
    """Every layer along the great circle between two places."""

    parameters = SectionParameters
    serializer_class = SectionShape

    def get(self, request: Request, **_: Any) -> Any:
        with _blaming("end"):
            section = queries.section(self.grid, self.query["start"], self.query["end"], self.query["samples"])
        return self.answer(vars(section))


class DownloadParameters(Parameters):
    format = choice(*FORMATS)
    layers = Names("The maps unless given; 3-D layers go in a file of their own, or with a depth", tuple(LAYERS))
    depth = Number(-10, 6400, "Slice 3-D layers into maps at this depth, in km")
    region = Box("Cut to W/E/S/N, which may cross 180°")

    def get_fields(self) -> dict[str, Any]:
        compared = Text(
            "A release's key or a reference grid's slug: that minus this, in the Moho or the one layer given"
        )
        return super().get_fields() | {"with": compared}


class Download(_GridView):
    """The grid, whole or cut to a box, as EMC-style netCDF, GeoCSV, Cloud-Optimised GeoTIFF or XYZ."""

    parameters = DownloadParameters
    other_media_types = tuple(dict.fromkeys(kind.media_type for kind in FORMATS.values()))
    other_statuses = (429,)

    def get(self, request: Request, **address: str) -> Any:
        query, kind = self.query, FORMATS[self.query["format"]]
        key = export_key([source.stored_grid_id for source in self.sources], sorted(query.items()))
        export = kept_export(key) or self._make(key)
        name = [query["with"], "minus"] if "with" in query else []
        name += [getattr(self.source, "key", None) or address["slug"], *query.get("layers", [])]
        name += [f"{query['depth']:g}km"] if "depth" in query else []
        name += ["cut"] if "region" in query else []
        return export_download(request, export, "-".join(name) + kind.suffix, kind.media_type)

    def _make(self, key: str) -> Export:
        grid, region, name = self._uncut(), self.query.get("region"), self.query["format"]
        with _blaming("region"):
            lattice = replace(grid, layers={}).cut(region).lattice if region else grid.lattice
        nodes = lattice.rows * lattice.columns * (len(grid.depths_km) if grid.volumes else 1)
        coordinates = (3 if grid.volumes else 2) if FORMATS[name].media_type.startswith("text/") else 0
        if (numbers := nodes * (len(grid.layers) + coordinates)) > settings.EXPORT_NUMBERS:
            raise self._too_large(numbers, bool(grid.volumes))
        is_public = all(isinstance(each, Release) or each.review == Review.ACCEPTED for each in self.sources)
        with _blaming("format"):
            return make_export(key, grid, region, name, numbers, is_public)

    def _uncut(self) -> Grid:
        """Just the layers that the file will hold."""
        grid, query = self.grid, self.query
        if "with" in query:
            return self._difference()
        if "depth" in query:
            if not grid.volumes:
                raise refuse("depth", "Only 3-D layers, such as vp, are sliced by depth.")
            with _blaming("depth"):
                return grid.at_depth(query["depth"])
        if "layers" in query and grid.surfaces and grid.volumes:
            raise refuse("layers", "One file holds maps or 3-D layers, not both. Ask for each apart, or give a depth.")
        return grid.only(*grid.surfaces or grid.volumes)

    def _too_large(self, numbers: int, in_3d: bool) -> ValidationError:
        why = (
            f"This file would hold {numbers:,} numbers, and the portal makes none of over {settings.EXPORT_NUMBERS:,}. "
            "Ask for fewer layers, a depth or a smaller region, or for netCDF in place of text."
        )
        if isinstance(source := self.source, Release):
            name = f"{source.key}-{'velocity' if in_3d else 'moho'}.nc"
            if source.files.filter(name=name).exists():
                address = f"{api_root(self.request)}releases/{source.key}/files/{name}"
                return ValidationError({"detail": f"{why} The whole grid is at {address}", "released_file": address})
        return ValidationError({"detail": why})

    def _difference(self) -> Grid:
        layer, *more = self.query.get("layers", ["moho"])
        if more:
            raise refuse("layers", "A difference is of one layer. Give only one.")
        # All of its layers, since Mohos on different datums are compared below sea level.
        ours, other = self.source.grid or self.grid, self.other()
        with _blaming("layers" if layer not in ours.layers or layer not in other.layers else "depth"):
            return queries.difference_grid(ours, other, layer, self.query.get("depth"))

    def note(self) -> str | None:
        return _swap_note(self.grid.lattice, self.query["region"]) if "region" in self.query else None


def _swap_note(lattice: Lattice, box: Region) -> str | None:
    """With west and east swapped, a box runs round the far side of the globe and leaves out just what was meant."""
    left_out_deg = 360 - (box.east - box.west)
    middle, opposite = lattice.covers((box.west + box.east) / 2 + np.array([0, 180]), lattice.south)
    if middle or not opposite or not lattice.longitude_step_deg < left_out_deg < 180:
        return None
    east = float(wrap_longitude(box.east))
    return (
        f"West and east look swapped: this box runs {360 - left_out_deg:g} degrees eastwards, round the globe. For the "
        f"part of the grid between its edges, give {east:g}/{box.west:g}/{box.south:g}/{box.north:g}."
    )


class CompareParameters(Parameters):
    layer = choice("moho", *(name for name in LAYERS if name != "moho"))
    depth = Number(-10, 6400, "In km, for a 3-D layer")

    def get_fields(self) -> dict[str, Any]:
        return {"with": Text("A release's key or a reference grid's slug", required=True), **super().get_fields()}


class ComparisonShape(_GridShape):
    layer = serializers.CharField()
    units = serializers.CharField()
    nodes = serializers.IntegerField(help_text="How many have a value in both")
    mean = serializers.FloatField(allow_null=True)
    rms = serializers.FloatField(allow_null=True)
    longitude = Array()
    latitude = Array()
    difference = Array(help_text="The other grid minus this one, by latitude, then longitude")


class Compare(_GridView):
    """Another release or a reference grid, minus this one, on this one's nodes."""

    parameters = CompareParameters
    serializer_class = ComparisonShape

    def get(self, request: Request, **_: Any) -> Any:
        ours, other, layer = self.grid, self.other(), self.query["layer"]
        with _blaming("layer" if layer not in ours.layers or layer not in other.layers else "depth"):
            difference = queries.difference(ours, other, layer, self.query.get("depth"))
        both = difference[np.isfinite(difference)].astype(float)
        mean, rms = (both.mean(), np.sqrt(np.mean(both**2))) if both.size else (None, None)
        summary = {"layer": layer, "units": LAYERS[layer].units, "nodes": both.size, "mean": mean, "rms": rms}
        axes = {"longitude": ours.lattice.longitudes_deg, "latitude": ours.lattice.latitudes_deg}
        return self.answer({**summary, **axes, "difference": difference})
