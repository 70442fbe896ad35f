"""Results, and what lies behind each: its file, correlograms, densities and posterior samples."""

from typing import Any

import numpy as np
from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api.base import DetailView, Link, ListView, View
from portal.api.downloads import made_download, stored_download
from portal.api.parameters import Names, Parameters, choice
from portal.api.shapes import Array, RevisionShape, SummaryShape, WithNeighboursShape
from portal.api.stations import ResultFilter, add_neighbours, filtered
from portal.models import Result
from portal.models.visibility import Review
from portal.storage import local_copy
from processing.files.csv_writer import csv_text

_CURVES = "lag_s", "stack", "stack_sd", "predicted_p05", "predicted_median", "predicted_p95"


class ResultShape(serializers.ModelSerializer):
    url = Link("results/{0.pk}/")
    station = serializers.CharField(source="station.name")
    station_url = Link("stations/{0.station.key}/")
    synthetic = serializers.BooleanField(source="station.synthetic")
    recipe = serializers.CharField(source="recipe_name")
    moho_km = SummaryShape(source="moho")
    file = Link("results/{0.pk}/file/")

    class Meta:
        model = Result
        fields: tuple[str, ...] = (
            *("id", "url", "station", "station_url", "synthetic", "method", "recipe", "components", "moho_km", "grade"),
            *("events_used", "misfit", "converged", "review", "licence", "citation", "created"),
            *("file", "sha256", "size_bytes"),
        )


class FullResultShape(ResultShape):
    report = serializers.DictField(source="detail.report", help_text="The grade's reasons, events, layers, diagnostics")
    recipe_toml = serializers.CharField(source="detail.recipe_toml")
    correlograms = Link("results/{0.pk}/correlograms/")
    densities = Link("results/{0.pk}/densities/")
    samples = Link("results/{0.pk}/samples/")
    history = RevisionShape(many=True, help_text="Its corrections, oldest first")
    with_neighbours = WithNeighboursShape(allow_null=True)

    class Meta(ResultShape.Meta):
        fields = (*ResultShape.Meta.fields, "history", "correlograms", "densities", "samples", "recipe_toml", "report")
        fields += ("with_neighbours",)


class ResultParameters(ResultFilter):
    review = Names("Only those that stand so; by default, all but the retracted and replaced", tuple(Review.values))


class Results(ListView):
    """Every result in force, also those that a later run superseded, oldest first."""

    parameters = ResultParameters
    serializer_class = ResultShape

    def get_queryset(self) -> QuerySet:
        stations, results = filtered(self.request.user, self.query, current=False)
        if "review" in self.query:
            results = results.filter(review__in=self.query["review"])
        elif "release" not in self.query:
            results = results.in_force()
        if stations.query.has_filters():
            results = results.filter(station__in=stations)
        return results.with_stations().order_by("id")


class _OneResult(View):
    def get_queryset(self) -> QuerySet:
        return Result.objects.visible_to(self.request.user).with_stations()

    def table(self, result: Result, part: str, header: list[str], rows: Any, more: str = "") -> Any:
        about = f"{'SYNTHETIC station' if result.station.synthetic else 'Station'} {result.station}, result {result.pk}"
        return made_download(
            self.request, csv_text(header, rows, [about + more]).encode(), _name(result, f"{part}.csv"), "text/csv"
        )


def _name(result: Result, ending: str) -> str:
    return f"{result.station.key}.{result.recipe_name}.{ending}"


class ResultDetail(_OneResult, DetailView):
    """One result, with its events, diagnostics and recipe.

    Its id is `properties.result` in `stations/NET.STA/`, or `id` in `results/?network=NET&station=STA`.
    """

    serializer_class = FullResultShape

    def get_object(self) -> Result:
        result = super().get_object()
        add_neighbours([result], {})
        return result


class ResultFile(_OneResult):
    """The whole result as netCDF-4, in ArviZ's groups."""

    other_media_types = ("application/x-netcdf",)

    def get(self, request: Request, **_: Any) -> Any:
        result = self.get_object()
        return stored_download(request, result, _name(result, "nc"), "application/x-netcdf")


class JsonOrCsv(Parameters):
    format = choice("json", "csv")


class _PartShape(serializers.Serializer):
    station = serializers.CharField(source="station.name")
    synthetic = serializers.BooleanField(source="station.synthetic")


class CorrelogramsShape(_PartShape):
    correlograms = serializers.DictField(child=serializers.DictField(child=Array()), help_text="Arrays, by component")


class Correlograms(_OneResult):
    """Each component's stack, and the 90 % band of the posterior's predictions. JSON adds the gather of events."""

    parameters = JsonOrCsv
    serializer_class = CorrelogramsShape
    other_media_types = ("text/csv",)

    def get(self, request: Request, **_: Any) -> Any:
        result = self.get_object()
        parts = dict(result.correlograms.values_list("name", "arrays"))
        if self.query["format"] == "json":
            return self.answer({"station": result.station, "correlograms": parts})
        rows = ((name, *row) for name, arrays in parts.items() for row in zip(*map(arrays.get, _CURVES), strict=True))
        return self.table(result, "correlograms", ["component", *_CURVES], rows)


class DensitiesShape(_PartShape):
    densities = serializers.DictField(child=serializers.DictField(child=Array()), help_text="Arrays, by quantity")


class Densities(_OneResult):
    """The Moho's posterior and prior per km, and the probability of Vp, Vs and Vp/Vs at each depth and two-way time."""

    serializer_class = DensitiesShape

    def get(self, request: Request, **_: Any) -> Any:
        result = self.get_object()
        return self.answer(
            {"station": result.station, "densities": dict(result.densities.values_list("quantity", "arrays"))}
        )


class SampleParameters(JsonOrCsv):
    limit = serializers.IntegerField(
        min_value=1,
        max_value=100_000,
        default=1000,
        help_text="Thinned evenly to this many. CSV holds them all unless this is given",
    )


class SamplesShape(_PartShape):
    total = serializers.IntegerField(help_text="How many samples the result holds")
    samples = serializers.DictField(
        child=Array(),
        help_text="`chain`, `draw`, `moho_km` and `transition_km` by sample; "
        "`thickness_km`, `vp_km_s`, `vs_km_s` and `density_g_cm3` by sample, then layer",
    )


class Samples(_OneResult):
    """Models drawn from the posterior. Layers run from the top down, and the last is the half-space.

    The keys of `samples` are `chain`, `draw`, `moho_km` and `transition_km`, each with a value for every sample, and
    `thickness_km`, `vp_km_s`, `vs_km_s` and `density_g_cm3`, each with a row of layers for every sample. In CSV the
    layers are numbered from 1, as in `vp_km_s_1`. A result's id is `properties.result` in `stations/NET.STA/`.
    """

    parameters = SampleParameters
    serializer_class = SamplesShape
    other_media_types = ("text/csv",)

    def get(self, request: Request, **_: Any) -> Any:
        result = self.get_object()
        whole = self.query["format"] == "csv" and "limit" not in request.query_params
        samples, total = _samples(result, None if whole else self.query["limit"])
        if self.query["format"] == "json":
            return self.answer({"station": result.station, "total": total, "samples": samples})
        columns = {name: values for name, values in samples.items() if values.ndim == 1}
        for name in sorted(samples.keys() - columns.keys()):
            columns |= {f"{name}_{layer}": values for layer, values in enumerate(samples[name].T, 1)}
        count = f": {len(samples['draw'])} of its {total} samples"
        return self.table(result, "samples", list(columns), zip(*columns.values(), strict=True), count)


def _samples(result: Result, limit: int | None) -> tuple[dict[str, np.ndarray], int]:
    """With the number that there are."""
    from processing.results.result_file import read_result

    with local_copy(result.file.name) as path:
        inversion = read_result(path).inversion
    if not inversion:
        raise NotFound(f"The method {result.method} draws no samples.")
    shape, size = inversion.posterior.moho_km.shape, inversion.posterior.moho_km.size
    chain, draw = np.unravel_index(np.linspace(0, size, min(limit or size, size), endpoint=False, dtype=int), shape)
    names = "moho_km", "transition_km", "thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3"
    drawn = {name: getattr(inversion.posterior, name)[chain, draw] for name in names}
    return {"chain": chain, "draw": draw} | drawn, size
