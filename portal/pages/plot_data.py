"""A result's arrays, small enough to send inside its page."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django.db import connection
from django.utils.html import json_script

from portal.ingest.digest import plain
from portal.models import Correlogram, Density, Result
from portal.pages.colours import css_colours

_SMOOTHING = 0.18
_PAGES_KEPT = 200
_pages: dict[tuple[Any, ...], dict[str, Any]] = {}


def page_plots(result: Result) -> dict[str, Any]:
    """The `script` that holds a station page's plots, and the names of the `densities` and `correlograms` in it.

    A result's arrays never change, so the latest are kept.
    """
    key = result.pk, result.sha256, result.station.latitude_deg, result.station.longitude_deg
    if not (page := _pages.get(key)):
        report = result.detail.report
        plots: dict[str, Any] = {
            "station": key[2:],
            "densities": densities(result.densities.all()),
            "correlograms": correlograms(result.correlograms.all()),
            # By the suffix of the densities that each goes with.
            "mohos": {"": vars(result.moho), "_best": report.get("best_moho_km"), "_time": report.get("moho_twoway_s")},
            "colours": css_colours("difference"),
            **{name: report[name] for name in ("arrivals", "rejections")},
        }
        page = {
            "script": json_script(plots, "plots"),
            "densities": {name: dict.fromkeys(arrays, True) for name, arrays in plots["densities"].items()},
            "correlograms": [{"name": each["name"]} for each in plots["correlograms"]],
        }
        if not connection.in_atomic_block:  # as with all that is kept, since a transaction may roll back
            _pages[key] = page
        for oldest in list(_pages)[:-_PAGES_KEPT]:
            _pages.pop(oldest, None)
    return page


def densities(rows: Iterable[Density]) -> dict[str, Any]:
    return {row.quantity: _sent(_smoothed(row.arrays) if row.quantity == "moho" else row.arrays) for row in rows}


def correlograms(rows: Iterable[Correlogram]) -> list[dict[str, Any]]:
    return [{"name": row.name, **_sent(row.arrays)} for row in rows]


def fit(row: Correlogram | None) -> dict[str, Any] | None:
    """The stack and its prediction, without the gather."""
    if row is None:
        return None
    return {"name": row.name, **_sent({name: each for name, each in row.arrays.items() if each.ndim == 1})}


def _sent(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    return {name: _packed(values) if values.ndim == 2 else _listed(values) for name, values in arrays.items()}


def _listed(values: np.ndarray) -> list[float | None]:
    rounded = values.astype(float).round(4)
    return rounded.tolist() if np.isfinite(rounded).all() else plain(rounded)


def _packed(matrix: np.ndarray) -> dict[str, Any]:
    """A signed byte a cell, on a square-root scale so that small values keep their detail. See js/station/matrix.js."""
    finite = np.nan_to_num(matrix, posinf=0, neginf=0)
    peak = float(np.abs(finite).max(initial=0)) or 1.0
    cells = np.rint(127 * np.sign(finite) * np.sqrt(np.abs(finite) / peak)).astype(np.int8)
    return {"columns": matrix.shape[1], "peak": peak, "cells": base64.b64encode(cells.tobytes()).decode()}


def _smoothed(histograms: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Take out the counting noise, with a kernel much narrower than each curve's own peak."""
    bins = np.arange(len(histograms["depth_km"]))
    curves = dict(histograms)
    # At each bin's deep edge, and from the counts themselves, so that it is one half at the median.
    shallower = np.cumsum(curves["posterior"]) / curves["posterior"].sum()
    for name in curves.keys() - {"depth_km"}:
        # The sd of a Gaussian as concentrated as the curve. Unlike its own sd, this ignores the gap between two peaks.
        spread = curves[name].sum() ** 2 / (curves[name] ** 2).sum() / (2 * np.sqrt(np.pi))
        width = _SMOOTHING * spread
        kernel = np.exp(-0.5 * ((bins[:, None] - bins) / width) ** 2)
        curves[name] = kernel / kernel.sum(axis=0) @ curves[name]
    return curves | {"shallower": shallower}
