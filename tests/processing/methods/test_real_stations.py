"""The default recipe, unchanged, against published Moho depths."""

from functools import cache

import pytest

from processing import invert_stacks, load_recipe, read_records, scan, stack_station


@pytest.fixture(scope="module")
def inverted(shared_data):
    @cache
    def stacks(name):
        with scan([shared_data / "waveforms" / name]) as dataset:
            (source,) = dataset.sources.values()
            return stack_station(read_records(source, load_recipe().records), load_recipe())

    @cache
    def invert(name, seed=0, **overrides):
        return invert_stacks(stacks(name), load_recipe("default", overrides), seed)

    return invert


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least_km", "most_km"), [("ne33", 31, 36.5), ("pab", 29, 34)])
def test_the_moho_is_where_other_methods_put_it(inverted, name, least_km, most_km):
    result = inverted(name)
    assert least_km <= result.moho_km.median <= most_km
    assert result.moho_km.sd <= 3.5
    assert result.inversion.diagnostics.converged
    assert result.grade.letter in "AB"


@pytest.mark.slow
def test_neither_the_seed_nor_the_prior_decides_ne33(inverted):
    medians_km = [inverted("ne33", seed).moho_km.median for seed in range(4)]
    assert max(medians_km) - min(medians_km) < 0.6
    assert inverted("ne33", **{"prior.moho_km": 44}).moho_km.median == pytest.approx(medians_km[0], abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bbsr", "oplo"])
def test_an_island_and_a_deep_basin_are_not_trusted(inverted, name):
    assert inverted(name, **{"sampler.max_evaluations": 600_000}).grade.letter in "CD"
