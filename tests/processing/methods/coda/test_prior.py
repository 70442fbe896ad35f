"""What users may say of the prior, and that it is then obeyed."""

import numpy as np
import pytest

from processing import InputError, load_recipe
from processing.methods.coda.settings import LikelihoodSettings, PriorSettings
from processing.methods.coda.tempering import Space
from processing.methods.recipes import parse_recipe, recipe_path, recipe_toml


def drawn(recipe):
    space = Space(recipe.prior.packed(0.06), [])
    return space.ensemble(space.sample_prior(3000, np.random.default_rng(0))[None])


def with_prior(**keys):
    return load_recipe("default", {f"prior.{key}": value for key, value in keys.items()})


def test_the_default_file_names_every_key():
    text = recipe_path("default").read_text("utf-8")
    keys = PriorSettings.model_fields | LikelihoodSettings.model_fields
    assert [key for key in keys if f"{key} = " not in text] == []


@pytest.mark.parametrize(
    ("recipe", "sd_km_s"),
    [
        (lambda: with_prior(moho_km=70), 0.235),
        (lambda: with_prior(moho_km=70, vp_sd_km_s=0.05), 0.05),
        (lambda: with_prior(moho_km=70, vp_sd_km_s=0.18), 0.18),
        (lambda: parse_recipe("[prior]\nmoho_km = 70"), 0.235),
        (lambda: parse_recipe("[prior]\nmoho_km = 70\nvp_sd_km_s = 0.18"), 0.18),
    ],
)
def test_only_the_default_spread_of_vp_is_widened(recipe, sd_km_s):
    assert parse_recipe(recipe_toml(recipe())) == recipe()
    assert recipe().prior.packed(0.06).vp_sd_km_s == pytest.approx(sd_km_s, abs=0.001)


@pytest.mark.parametrize("top", ["sediment", "ice"])
@pytest.mark.parametrize("bounds_km", [(1.9, 2.1), (0.05, 0.06), (10, 11)])
def test_a_narrow_top_layer_is_drawn(bounds_km, top):
    top_km = drawn(with_prior(top_km=bounds_km, top=top)).thickness_km[..., 0]
    assert bounds_km[0] <= top_km.min() and top_km.max() <= bounds_km[1] and top_km.std() > 0.1 * np.ptp(bounds_km)


def test_a_narrow_top_layer_is_the_wide_prior_cut_down():
    wide = Space(with_prior().prior.packed(0.06), [])
    every = wide.ensemble(wide.sample_prior(40_000, np.random.default_rng(1))[None])
    inside = (every.thickness_km[..., 0] > 0.5) & (every.thickness_km[..., :2].sum(axis=-1) < 3)
    narrow = drawn(with_prior(top_km=(0.5, 3)))
    for name in ("thickness_km", "vp_km_s"):
        expected = np.percentile(getattr(every, name)[..., 0][inside], [25, 50, 75])
        assert np.percentile(getattr(narrow, name)[..., 0], [25, 50, 75]) == pytest.approx(expected, rel=0.05)


def test_a_known_cover_is_one_layer_of_that_thickness_and_speed():
    ensemble = drawn(with_prior(cover_km=2.5, cover_vp_km_s=3.2, cover_vs_km_s=1.5))
    for values, stated, spread in ((ensemble.thickness_km, 2.5, 0.1), (ensemble.vp_km_s, 3.2, 0.05)):
        assert (np.median(values[..., 0]), values[..., 0].std()) == pytest.approx((stated, stated * spread), rel=0.06)
    assert np.median(ensemble.vs_km_s[..., 0]) == pytest.approx(1.5, rel=0.01)
    assert not ensemble.thickness_km[..., 1].any()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cover_vs_km_s": 1.5}, "needs a cover_vp_km_s"),
        ({"cover_km": 15, "moho_km": 12}, "cover_km end above"),
        ({"top_km": (1e-6, 2e-6)}, "allows no top layer"),
    ],
)
def test_an_impossible_cover_is_refused_for_its_true_reason(keys, cause):
    with pytest.raises(InputError, match=cause):
        drawn(with_prior(**keys))
