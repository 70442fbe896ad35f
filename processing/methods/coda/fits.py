"""The fit of data that are no correlograms, as a result keeps it and as figures and pages draw it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.figures.panels import Drawable, Panel
from processing.results.result import Imaging, Labelled

_FACT = "fits"
_MOST_DOTS = 40  # more points than this are drawn as a line


@dataclass(frozen=True, eq=False)
class CurveFit:
    """Observed values along one axis, with their errors, and the (draw, point) predictions of posterior models.

    `name` starts the names of its arrays in a result, and `axis` ends that of `along`, with its unit.
    """

    name: str
    title: str
    axis: str
    axis_label: str
    value_label: str
    along: Floats
    observed: Floats
    sd: Floats
    predicted: Floats
    caption: str = ""


def kept_fits(fits: Sequence[CurveFit]) -> Imaging | None:
    """The fits as named arrays, with a list of what they are. Predictions become their 5th, 50th and 95th centiles."""
    arrays, listed = {}, []
    for fit in fits:
        axis, (low, median, high) = f"{fit.name}_{fit.axis}", np.percentile(fit.predicted, [5, 50, 95], axis=0)
        columns = {"observed": fit.observed, "sd": fit.sd, "p05": low, "median": median, "p95": high}
        arrays[axis] = Labelled((axis,), np.asarray(fit.along, float))
        arrays |= {f"{fit.name}_{key}": Labelled((axis,), np.asarray(values, float)) for key, values in columns.items()}
        misfit = round(float(np.mean(((fit.observed - median) / fit.sd) ** 2)), 3)
        words = {key: getattr(fit, key) for key in ("name", "title", "axis", "axis_label", "value_label", "caption")}
        listed.append(words | {"points": len(fit.along), "misfit": misfit})
    return Imaging({}, arrays, {_FACT: listed}) if fits else None


def fit_panels(result: Drawable) -> Iterator[Panel]:
    for fit in result.facts.get(_FACT, ()):
        keys = fit["axis"], "observed", "sd", "p05", "median", "p95"
        along, observed, sd, *predicted = (np.asarray(result.arrays[f"{fit['name']}_{key}"]) for key in keys)
        panel = Panel(
            str(fit["title"]),
            str(fit["axis_label"]),
            str(fit["value_label"]),
            caption=str(fit["caption"]),
            name=f"fit-{fit['name']}".replace("_", "-"),
        )
        panel.band(along, observed - sd, observed + sd)
        panel.stack(along, np.array(predicted), "model", "Predicted, with its 90 % interval")
        if len(along) > _MOST_DOTS:
            panel.line(along, observed, "data", "Observed, ± 1 sd")
        else:
            panel.x_range = along.min() - 0.03 * (np.ptp(along) or 30), along.max() + 0.03 * (np.ptp(along) or 30)
            panel.dots(along, observed, key="Observed, ± 1 sd")
        yield panel
