"""Random numbers that NumPy draws ahead. Handing its generator to compiled code would cost a sixth of each sweep."""

from typing import NamedTuple, Self

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import inlined

_SIZE = 2**16


class Dice(NamedTuple):
    uniforms: Floats
    normals: Floats
    used: Integers  # how many of each

    @classmethod
    def of(cls, random: np.random.Generator) -> Self:
        return cls(random.random(_SIZE), random.standard_normal(_SIZE), np.zeros(2, np.int64))

    def renew(self, random: np.random.Generator) -> None:
        """Replace those that were used. Call it before either kind runs out, or numbers come round again."""
        random.random(out=self.uniforms[: self.used[0]])
        random.standard_normal(out=self.normals[: self.used[1]])
        self.used[:] = 0


@inlined
def uniform(dice: Dice) -> float:
    dice.used[0] += 1
    return dice.uniforms[(dice.used[0] - 1) & (_SIZE - 1)]


@inlined
def normal(dice: Dice) -> float:
    dice.used[1] += 1
    return dice.normals[(dice.used[1] - 1) & (_SIZE - 1)]


@inlined
def gamma(shape: float, dice: Dice) -> float:
    """By the rejection method of Marsaglia and Tsang (2000), for a shape of 1 or more."""
    mode = shape - 1 / 3
    while True:
        x, thrown = normal(dice), uniform(dice)
        cube = (1 + x / np.sqrt(9 * mode)) ** 3
        if cube > 0 and (thrown < 1 - 0.0331 * x**4 or np.log(thrown) < 0.5 * x * x + mode * (1 - cube + np.log(cube))):
            return mode * cube


@inlined
def below(count: int, dice: Dice) -> int:
    return int(count * uniform(dice))


@inlined
def succeeds(log_chance: float, dice: Dice) -> bool:
    thrown = uniform(dice)  # always, or a rounding error in one lane would change the dice of all the others
    return log_chance >= 0 or (log_chance > -40 and thrown < np.exp(log_chance))
