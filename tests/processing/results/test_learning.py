import numpy as np
import pytest

from processing.results.learning import Learned, narrowing


def test_narrowing_runs_from_the_prior_at_0_to_certainty_at_1():
    prior = np.random.default_rng(0).normal(size=(4000, 1))
    assert narrowing(5 + prior * [2, 1, 0.25, 0], prior) == pytest.approx([0, 0, 0.75, 1])


def test_what_the_prior_fixed_was_not_learned():
    assert narrowing(np.full(9, 6.4), np.full(9, 6.4)) == 0


@pytest.mark.parametrize(("share", "word"), [(0.11, "assumed"), (0.7, "measured")])
def test_the_words_say_whether_vp_was_measured(share, word):
    found = Learned({"crust_vp_km_s": share})
    assert found.vp_measured == (word == "measured") and found.sentence.startswith(f"Vp is {word}")
