"""The default and ice recipes on synthetic stations whose crusts are known."""

from dataclasses import replace

import numpy as np
import pytest

from processing import InputError, invert_stacks, load_recipe, run_station, stack_station, synthetic_station
from tests.processing.ideal import ideal_records

BRIEF = {"sampler.max_evaluations": 150_000}
CALIBRATED = ("moho_km", "crust_vp_km_s", "crust_vp_vs")
SPREAD_S_KM = np.linspace(0.042, 0.078, 30)


def inverted(records, name="default", seed=0, **overrides):
    return run_station(records, load_recipe(name, BRIEF | overrides), seed)


def holds(summary, truth):
    return summary.p05 <= truth <= summary.p95


@pytest.mark.slow
def test_a_clean_station_gives_back_its_crust():
    result = inverted(ideal_records(SPREAD_S_KM, coda=0.1, noise=0.05), **{"sampler.max_evaluations": 1_000_000})
    posterior = result.inversion.posterior
    assert holds(result.moho_km, 33)
    assert result.moho_km.sd < 1.5
    assert result.grade.letter in "AB"
    assert np.median(posterior.crust_vp_vs) == pytest.approx((15 / 3.5 + 18 / 3.8) / (15 / 6.1 + 18 / 6.7), abs=0.02)
    assert np.median(posterior.p_twoway_s[..., -1]) == pytest.approx(2 * (15 / 6.1 + 18 / 6.7), abs=0.12)


@pytest.mark.slow
def test_the_seed_alone_decides_the_result():
    records = ideal_records(SPREAD_S_KM[:5], coda=0.2, radial=False)
    first, again, other = (inverted(records, seed=seed).inversion.posterior.moho_km for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wanted", "radial", "used"),
    [("ZZ,RR,ZR", False, ["ZZ"]), ("ZZ", True, ["ZZ"]), ("ZZ,RR", True, ["ZZ", "RR"]), ("ZR", True, ["ZR"])],
)
def test_each_correlogram_that_is_wanted_and_possible_is_fitted(wanted, radial, used):
    result = inverted(ideal_records(SPREAD_S_KM, coda=0.1, radial=radial), components=wanted)
    assert [each.name for each in result.inversion.correlograms] == used
    for each in result.inversion.correlograms:
        assert np.corrcoef(each.stack, each.predicted.mean(axis=0))[0, 1] > 0.7


def test_radial_correlograms_need_a_radial():
    with pytest.raises(InputError, match="no radial record"):
        inverted(ideal_records([0.06], radial=False), components="RR")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "brief"),
    [("default", BRIEF), ("bilby", {"sampler.steps": 4000, "sampler.adapt_after": 1500})],
    ids=["default", "bilby"],
)
def test_without_zz_a_record_of_z_alone_is_counted_as_rejected(name, brief):
    whole = ideal_records(SPREAD_S_KM[:5], coda=0.1)
    records = replace(whole, records=(replace(whole.records[0], r=None), *whole.records[1:]))
    result = run_station(records, load_recipe(name, brief | {"components": "RR"}))
    assert result.arrivals == tuple(each.arrival for each in whole.records[1:])
    assert [(each.reason, each.event) for each in result.rejections] == [("no radial", whole.records[0].arrival.event)]


def test_stacks_are_refused_by_a_recipe_that_whitens_differently():
    stacks = stack_station(ideal_records([0.06]), load_recipe())
    with pytest.raises(InputError, match="stack the waveforms again"):
        invert_stacks(stacks, load_recipe("ice"))


@pytest.mark.slow
@pytest.mark.parametrize("events", [1, 2])
def test_even_perfect_single_events_are_not_trusted(events):
    result = inverted(ideal_records([0.06] * events))
    assert result.grade.letter in "DC"[:events]
    assert "earthquake" in " ".join(result.grade.reasons)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("components", ["ZZ", "ZZ,RR,ZR"])
def test_pure_noise_is_not_trusted(index, components):
    records, _ = synthetic_station(3, index, events=40, site="noise")
    assert inverted(records, components=components).grade.letter in "CD"


@pytest.mark.slow
def test_a_moho_at_the_edge_of_the_prior_is_warned_of():
    result = inverted(ideal_records(SPREAD_S_KM, coda=0.1, noise=0.05), **{"prior.moho_km": 20.3})
    assert result.grade.letter in "CD"
    assert "upper bound of 32.5 km" in result.grade.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("site", "prior_km"), [("oceanic", 12), ("thick", 65)])
def test_thin_and_thick_crusts_need_only_one_setting(site, prior_km):
    records, truth = synthetic_station(3, 0, events=60, site=site)
    result = inverted(records, **{"prior.moho_km": prior_km, "sampler.max_evaluations": 300_000})
    assert result.moho_km.median == pytest.approx(truth.moho_km, abs=1 + 0.06 * truth.moho_km)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("components", ["Z", "ZNE"])
def test_the_ice_recipe_times_the_ice_and_claims_no_moho(index, components):
    records, truth = synthetic_station(
        3, index, load_recipe("ice").records, events=30, components=components, site="ice"
    )
    result = inverted(records, "ice")
    assert np.median(result.inversion.posterior.p_twoway_s[..., 0]) == pytest.approx(truth.cover_twoway_s, abs=0.05)
    assert result.grade.letter == "D"


@pytest.mark.slow
def test_the_intervals_hold_the_truth_about_as_often_as_they_say():
    """Coarse: of 16 calibrated 90 % intervals, under 11 hold the truth three times in a thousand."""
    ranks, errors_km = [], []
    for index in range(16):
        records, truth = synthetic_station(11, index, events=25)
        posterior = inverted(records).inversion.posterior
        ranks.append([np.mean(getattr(posterior, name) < getattr(truth, name)) for name in CALIBRATED])
        errors_km.append(np.median(posterior.moho_km) - truth.moho_km)
    distance = np.abs(np.array(ranks) - 0.5)
    assert (distance < 0.45).sum(axis=0).min() >= 11
    assert 0.3 < np.mean(distance < 0.25) < 0.8  # nor are they needlessly wide
    assert np.median(np.abs(errors_km)) < 2


def test_a_station_without_records_says_why():
    with pytest.raises(InputError, match=r"SY\.IDEAL has no usable record"):
        inverted(replace(ideal_records([0.06]), records=()))
