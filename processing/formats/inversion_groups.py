"""An inversion inside a result file, in the groups that ArviZ expects."""

from typing import get_args

import numpy as np

from processing.formats.netcdf import Group, get, put, set_attributes
from processing.formats.provenance import read_texts
from processing.formats.summaries import put_summaries, read_summaries
from processing.inference.ensemble import Ensemble, Quantity
from processing.inference.summary import Mode
from processing.methods.result import Correlogram, Diagnostics, Inversion
from processing.version import __version__

_SAMPLES = ("chain", "draw")
_BY_LAYER = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3")
_BY_MODEL = ("moho_km", "transition_km")
_PERCENTILES, _PROFILE_LEVELS = (5, 50, 95), 121
_DERIVED = ("crust_vp_km_s", "crust_vp_vs")


def write_inversion(root: Group, inversion: Inversion) -> None:
    for name, ensemble in (("posterior", inversion.posterior), ("prior", inversion.prior), ("best", inversion.best)):
        if ensemble is not None:
            _write_ensemble(_group(root, name), ensemble)
    put(_group(root, "sample_stats"), "log_likelihood", _SAMPLES, inversion.log_likelihood, "f4")

    observed, predictive, constant = (
        _group(root, name) for name in ("observed_data", "posterior_predictive", "constant_data")
    )
    observed.components = ",".join(each.name for each in inversion.correlograms)
    for each in inversion.correlograms:
        lag, event = f"{each.name}_lag_s", f"{each.name}_event"
        for group in (observed, predictive, constant):
            put(group, lag, (lag,), each.lag_s)
        put(observed, each.name, (lag,), each.stack, "f4")
        put(predictive, each.name, (*_SAMPLES, lag), each.predicted[None], "f4")
        put(constant, f"{each.name}_sd", (lag,), each.stack_sd, "f4")
        put(constant, event, (event,), each.arrival_index, "i4")
        put(constant, f"{each.name}_gather", (event, lag), each.gather, "f4")

    _write_profiles(root.createGroup("profiles"), inversion.posterior)
    modes = root.createGroup("modes")
    put_summaries(modes, "moho_km", "mode", [mode.moho_km for mode in inversion.modes])
    put(modes, "weight", ("mode",), [mode.weight for mode in inversion.modes], float)
    diagnostics, group = inversion.diagnostics, root.createGroup("diagnostics")
    names = ("converged", "evaluations", "sampling_seconds", "misfit")
    set_attributes(group, {name: getattr(diagnostics, name) for name in names})
    put(group, "quantity", ("quantity",), list(diagnostics.r_hat), str)
    for name in ("r_hat", "effective_samples"):
        put(group, name, ("quantity",), [getattr(diagnostics, name)[key] for key in diagnostics.r_hat], float)


def read_inversion(root: Group, events: int) -> Inversion:
    group, modes = root["diagnostics"], root["modes"]
    r_hat, effective_samples = (
        dict(zip(read_texts(group, "quantity"), group[name][:].tolist(), strict=True))
        for name in ("r_hat", "effective_samples")
    )
    totals = int(group.evaluations), float(group.sampling_seconds), float(group.misfit)
    return Inversion(
        posterior=_read_ensemble(root["posterior"]),
        prior=_read_ensemble(root["prior"]),
        log_likelihood=get(root["sample_stats"], "log_likelihood"),
        correlograms=tuple(
            _read_correlogram(root, name, events) for name in root["observed_data"].components.split(",")
        ),
        modes=tuple(map(Mode, read_summaries(modes, "moho_km"), get(modes, "weight").tolist())),
        diagnostics=Diagnostics(bool(group.converged), r_hat, effective_samples, *totals),
        best=_read_ensemble(root["best"]) if "best" in root.groups else None,
    )


def _group(root: Group, name: str) -> Group:
    group = root.createGroup(name)
    group.setncatts({"inference_library": "mohoscope", "inference_library_version": __version__})
    return group


def _write_ensemble(group: Group, ensemble: Ensemble) -> None:
    group.graded = int(ensemble.graded)
    for name in _BY_LAYER:
        put(group, name, (*_SAMPLES, "layer"), getattr(ensemble, name), "f4")
    for name in (*_BY_MODEL, *_DERIVED):
        put(group, name, _SAMPLES, getattr(ensemble, name), "f4")
    for name, values in ensemble.nuisance.items():
        put(group, name, _SAMPLES, values, "f4")


def _write_profiles(group: Group, posterior: Ensemble) -> None:
    """For readers without Mohoscope. It is all derived from the samples, so it is never read back."""
    put(group, "percentile", ("percentile",), _PERCENTILES)
    axes = {"depth": ("depth_km", posterior.moho_km), "time": ("p_twoway_s", posterior.p_twoway_s[..., -1])}
    for label, (axis, bases) in axes.items():
        levels = np.linspace(0, np.ceil(1.2 * np.percentile(bases, 95)), _PROFILE_LEVELS)
        put(group, axis, (axis,), levels)
        for name in get_args(Quantity):
            profiles = getattr(posterior, f"at_{label}")(name, levels)
            ordered = np.sort(np.ascontiguousarray(profiles.T, "f4"))
            ranks = np.rint(np.multiply(_PERCENTILES, (len(profiles) - 1) / 100)).astype(int)
            put(group, f"by_{label}_{name}", (axis, "percentile"), ordered[:, ranks])


def _read_ensemble(group: Group) -> Ensemble:
    arrays = {name: get(group, name) for name in (*_BY_LAYER, *_BY_MODEL)}
    shape = arrays["thickness_km"].shape
    if len(shape) != 3 or 0 in shape or any(array.shape != shape[: array.ndim] for array in arrays.values()):
        raise ValueError(f"the arrays of {group.path} differ in shape")
    if any((array < 0).any() for array in arrays.values()) or not all(arrays[name].all() for name in _BY_LAYER[1:]):
        raise ValueError(f"{group.path} holds impossible models")
    others = set(group.variables) - {*arrays, *_DERIVED, *group.dimensions}
    return Ensemble(**arrays, nuisance={name: get(group, name) for name in sorted(others)}, graded=bool(group.graded))


def _read_correlogram(root: Group, name: str, events: int) -> Correlogram:
    observed, constant = root["observed_data"], root["constant_data"]
    lag_s, index = get(observed, f"{name}_lag_s"), get(constant, f"{name}_event").astype(int)
    stack, sd, gather = get(observed, name), get(constant, f"{name}_sd"), get(constant, f"{name}_gather")
    predicted = get(root["posterior_predictive"], name)[0]
    shapes = (stack.shape, sd.shape, predicted.shape[1:], gather.shape[1:])
    if set(shapes) != {lag_s.shape} or len(gather) != len(index) or not np.isin(index, range(events)).all():
        raise ValueError(f"correlogram {name} does not match its lags and events")
    return Correlogram(name, lag_s, stack, sd, gather, index, predicted)
