from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.correlation.gather import correlate
from processing.correlation.settings import Correlation
from processing.correlation.stacking import bin_by_slowness
from processing.earth.model import LayeredModel
from processing.methods.coda.inversion import stack_station
from processing.methods.recipes import load_recipe
from tests.processing.ideal import ideal_records

ONE_LAYER = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
JOINT = ("ZZ", "RR", "ZR")


def delay_s(speed_km_s, slowness_s_km):
    return 35 * np.sqrt(speed_km_s**-2 - slowness_s_km**2)


def binned(records, components=JOINT):
    stacks = stack_station(records, load_recipe())
    return stacks.lag_s[8:150], bin_by_slowness(stacks, components, stacks.lag_s[8:150], 2, 6.3)


def test_echoes_come_at_the_times_of_pmp_and_ps():
    lag_s, echoes = correlate(ideal_records([0.06], ONE_LAYER).records, Correlation())
    zz, _, even, odd = echoes[0]
    assert lag_s[zz.argmin()] == pytest.approx(2 * delay_s(6.3, 0.06), abs=0.15)
    early = lag_s < 9
    assert lag_s[(even + odd)[early].argmax()] == pytest.approx(delay_s(3.6, 0.06) - delay_s(6.3, 0.06), abs=0.15)


def test_an_echo_keeps_its_strength_relative_to_the_zero_lag():
    record = ideal_records([0.06], radial=False).records[0]
    z = np.zeros(650)
    z[50], z[250] = 1, -0.1
    lag_s, echoes = correlate([replace(record, z=z)], Correlation())
    assert echoes[0, 0, np.abs(lag_s - 20).argmin()] == pytest.approx(-0.1, abs=0.004)


@given(st.floats(-12, 12), st.floats(-3, 3), st.sampled_from([-1, 1]))
def test_units_gains_and_source_polarity_do_not_matter(decades, radial_decades, sign):
    record = ideal_records([0.06], coda=0.1).records[0]
    gain = sign * 10**decades
    scaled = replace(record, z=gain * record.z, r=gain * 10**radial_decades * record.r)
    _, (plain, changed) = correlate([record, scaled], Correlation())
    np.testing.assert_allclose(changed, plain, atol=3e-4)


def test_spectra_of_exact_zeros_stay_finite():
    record = ideal_records([0.06]).records[0]
    _, echoes = correlate([replace(record, z=np.ones(650), r=np.zeros(650))], Correlation())
    assert np.isfinite(echoes).all()


def test_moveout_aligns_the_moho_reflection():
    lag_s, (only,) = binned(ideal_records([0.042, 0.06, 0.079], ONE_LAYER, radial=False), ("ZZ",))
    troughs_s = lag_s[only.gather[:, 0, lag_s < 13].argmin(axis=1)]
    assert troughs_s == pytest.approx(2 * delay_s(6.3, only.slowness_s_km), abs=0.15)


def test_each_event_counts_once_with_the_channels_that_it_has():
    records = ideal_records(np.linspace(0.042, 0.078, 9), coda=0.1)
    mixed = replace(records, records=tuple(replace(r, r=None) if n % 3 else r for n, r in enumerate(records.records)))
    _, bins = binned(mixed)
    assert [each.channels for each in bins] == [(0, 1, 2, 3), (0, 1, 2, 3), (0,)]
    assert sorted(np.concatenate([each.arrival_index for each in bins])) == list(range(9))


def test_a_noisy_event_weighs_less():
    quiet, noisy = ideal_records([0.06] * 7, noise=0.002), ideal_records([0.06], noise=0.5)
    _, (only,) = binned(replace(quiet, records=quiet.records + noisy.records))
    assert only.weight[-1] < 0.1 * only.weight[:-1].min()
