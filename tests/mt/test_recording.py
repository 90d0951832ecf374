from datetime import UTC, datetime
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import steadfit as sf
from steadfit.mt.trace import Trace

Recording = sf.mt.Recording


@pytest.mark.parametrize(
    "start",
    [
        1368411438.5,
        "2013-05-13T02:17:18.5Z",
        "2013-05-13 11:47:18.5+09:30",
        datetime(2013, 5, 13, 2, 17, 18, 500_000),
        np.datetime64("2013-05-13T02:17:18.500000000"),
        pd.Timestamp("2013-05-13 02:17:18.5"),
    ],
)
def test_every_spelling_of_a_start_is_the_same_instant(start):
    assert Recording({"hx": [1]}, 1, start).start == datetime(2013, 5, 13, 2, 17, 18, 500_000, tzinfo=UTC)


@pytest.mark.parametrize(
    ("channel", "unit", "factor"),
    [
        ("ex", "microvoltpermeter", 1),
        ("ex", "V/m", 1e6),
        ("ey", "µV/km", 1e-3),
        ("ey", "millivolts per kilometre", 1),
        ("hx", "picotesla", 1e-3),
        ("hz", "T", 1e9),
    ],
)
def test_units_become_field_units(channel, unit, factor):
    assert Recording({channel: [2.0]}, 1, units={channel: unit})[channel] == pytest.approx([2 * factor])


def test_counts_stay_counts():
    recording = Recording({"ex": [2]}, 1, units={"ex": "counts"})
    assert (recording["ex"][0], recording.traces[0].units) == (2, "counts")


def test_a_frame_with_other_names_and_labels_is_taken_by_position():
    recording = Recording(pd.DataFrame({"Bx": [1, 2], "EY": [3, 4]}, index=[7, 5]), "1/60")
    assert recording.channels == ("ey", "hx")
    assert recording["bx"].tolist() == [1, 2]
    assert recording.sample_rate == 1 / 60


def test_the_time_between_runs_is_nan():
    runs = [Trace("hx", np.ones(2), 2.0, Fraction(start)) for start in (12, 10)]
    np.testing.assert_array_equal(Recording.from_traces(runs)["hx"], [1, 1, np.nan, np.nan, 1, 1])


def test_runs_that_overlap_are_refused():
    with pytest.raises(sf.InputError, match="both hold hx"):
        Recording.from_traces([Trace("hx", np.ones(4), 2.0, Fraction(start)) for start in (10, 11)])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": {"hq": [1]}}, "'hq' is not a channel"),
        ({"channels": {"hx": [1], "bx": [1]}}, "names hx twice"),
        ({"channels": {"hx": [1], "hy": [1, 2]}}, "same number of samples"),
        ({"channels": {"hx": [1j]}}, "real numbers"),
        ({"channels": {"hx": np.ones((2, 2))}}, "1-D"),
        ({"channels": {"hx": []}}, "no samples"),
        ({"channels": {}}, "at least one channel"),
        ({"sample_rate": "1/0"}, "positive number of Hz"),
        ({"start": "yesterday"}, "start must be"),
        ({"start": float("nan")}, "start must be"),
        ({"latitude": 138.6}, "latitude must be"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(sf.InputError, match=message):
        Recording(**{"channels": {"hx": [1]}, "sample_rate": 1} | changes)
