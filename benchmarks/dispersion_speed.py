"""The dispersion kernel's models a second over disba's, for 8 layers and 10 periods, on one core in one run."""

import time
import timeit

import disba
import numpy as np

from processing.arrays import Floats
from processing.earth.dispersion.curves import dispersion_curves
from processing.earth.rocks import density_from_vp

_PERIOD_S = np.geomspace(6, 30, 10)


def drawn_models(count: int, sediment: bool) -> Floats:
    """As (model, 4, layer). A quarter have a low-velocity zone."""
    random = np.random.default_rng(0)
    vs, thickness = np.sort(random.uniform(3, 4, (count, 8))), random.uniform(2, 9, (count, 8))
    ratio = random.uniform(1.65, 1.85, (count, 8))
    vs[:, -1], vs[::4, 3] = random.uniform(4.3, 4.7, count), 2.8
    if sediment:
        vs[:, 0], thickness[:, 0], ratio[:, 0] = random.uniform(0.6, 2, count), random.uniform(0.1, 3, count), 2.6
    return np.stack([thickness, vs * ratio, vs, density_from_vp(vs * ratio)], axis=1)


def compare(models: Floats, wave: str, kind: str) -> str:
    peer, few = disba.PhaseDispersion if kind == "phase" else disba.GroupDispersion, models[:128]

    def theirs() -> Floats:
        return np.array([peer(*model)(_PERIOD_S, wave=wave.lower()).velocity for model in few])

    def ours() -> Floats:
        return dispersion_curves(models, _PERIOD_S, wave, kind)

    difference = np.abs(ours()[: len(few)] - theirs()).max()
    our_rate, their_rate = (
        count / min(timeit.repeat(run, timer=time.process_time, number=1, repeat=5))
        for run, count in ((ours, len(models)), (theirs, len(few)))
    )
    return f"{our_rate:,.0f} | {their_rate:,.0f} | {our_rate / their_rate:.0f} | {difference:.4f}"


def main() -> None:
    print("| top layer | velocity | models a second | disba's | ratio | largest difference, km/s |")
    for sediment in (False, True):
        for wave, kind in (("Rayleigh", "phase"), ("Rayleigh", "group"), ("Love", "phase"), ("Love", "group")):
            found = compare(drawn_models(4096, sediment), wave, kind)
            print(f"| {'slow sediment' if sediment else 'bedrock'} | {wave} {kind} | {found} |", flush=True)


if __name__ == "__main__":
    main()
