from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import steadfit as sf
from steadfit.mt.readers.common.joining import joined
from steadfit.mt.timing.align import align
from steadfit.mt.timing.remotes import align_in_turns
from steadfit.mt.timing.resample import resampled
from steadfit.mt.trace import Trace


def wave(times):
    return 5e4 + np.sin(2 * np.pi * 0.31 * times)


def station(rate, start=0, seconds=600, name=None):
    values = wave(start + np.arange(round(seconds * rate)) / rate)
    return sf.mt.Recording({"hx": values, "hy": values}, rate, start, station=name)


@pytest.mark.parametrize(("old", "new"), [(8, 1), (10.00064, 10), (10, 10.00064), (150, 8)])
def test_resampling_keeps_a_wave_in_whatever_pieces_it_is_read(old, new):
    samples = resampled(station(old).traces[0], new).samples
    whole = samples[:]
    np.testing.assert_allclose(whole[18:-18], wave(np.arange(len(whole)) / new)[18:-18], rtol=0, atol=5e-4)
    np.testing.assert_array_equal(np.r_[samples[:101], samples[101:]], whole)
    assert np.isnan(whole[[0, -1]]).all()


def test_resampling_stops_aliases_and_keeps_a_dead_channel_dead():
    assert np.nanmax(np.abs(resampled(Trace("hx", np.sin(np.arange(999.0)), 8), 1).samples[:])) < 1e-4
    assert set(resampled(Trace("hx", np.full(999, 0.1), 8), 3).samples[20:-20]) == {0.1}


@pytest.mark.filterwarnings("ignore:the local station was sampled")
@pytest.mark.parametrize(("ours", "theirs", "common"), [(1, 8, 1), (8, 1, 1), (10.00064, 10, 10.00064)])
def test_stations_at_different_rates_see_the_same_wave(ours, theirs, common):
    (stretch,) = align(station(ours), [station(theirs, start=7.25)])
    assert stretch.sample_rate == common
    times = float(stretch.local["hx"].start) + np.arange(stretch.length) / common
    for trace in (stretch.local["hy"], stretch.remotes[0]["hy"]):
        expected = wave(times + stretch.delay(trace))
        np.testing.assert_allclose(trace.samples[20:-20], expected[20:-20], rtol=0, atol=5e-4)


def test_a_band_that_the_remote_lacks_is_not_counted_twice():
    local = sf.mt.Recording.from_traces(station(1).traces + station(8).traces)
    with pytest.warns(sf.SteadfitWarning, match="8 Hz but a remote at only 1 Hz"):
        assert [(one.sample_rate, one.length) for one in align(local, [station(1)])] == [(1, 600)]


@pytest.mark.parametrize(("starts", "share"), [([0], "20%"), ([0, 60], "30%")])
def test_short_remotes_do_not_cost_time_in_silence(starts, share):
    with pytest.warns(sf.SteadfitWarning, match=f"only {share} of the local record"):
        align_in_turns(station(8), [station(8, start, seconds=120) for start in starts])


def test_a_remote_that_never_takes_a_turn_is_named():
    with pytest.warns(sf.SteadfitWarning, match="the remote B was not used"):
        align_in_turns(station(8), [station(8, name="A"), station(8, start=3600, name="B")])


def test_a_window_holds_its_start_but_not_its_end():
    minutes = sf.mt.Recording({"hx": np.arange(100)}, 1 / 60, "2016-01-01")
    assert minutes.between("2016-01-01T00:10", "2016-01-01T00:13")["hx"].tolist() == [10, 11, 12]
    with pytest.raises(sf.InputError, match="it recorded from 2016-01-01 00:00:00"):
        minutes.between("2017-01-01")


def test_files_that_continue_each_other_are_one_run():
    parts = [Trace("hx", np.arange(first, first + 5), 1, Fraction(first)) for first in (0, 5, 10, 16, 21)]
    runs = joined([*parts[:-1], replace(parts[-1], azimuth=5)])
    assert list(map(len, runs)) == [15, 5, 5]
    for begin in range(16):
        for end in range(17):
            assert runs[0].samples[begin:end].tolist() == list(range(15))[begin:end]
