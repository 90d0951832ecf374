"""Dates, however they are written, against what `strftime` was given."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from steadfit.support.errors import InputError
from steadfit.tables.cells.dates import as_dates, looks_like_dates

DAYS = pd.date_range("2023-12-20", periods=30, freq="3D")
TIMES = pd.date_range("2023-12-20", periods=30, freq="1507min")
DAY_FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d%b%Y",
    "%A, %B %d, %Y",
]
TIME_FORMS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%m/%d/%Y %I:%M %p", "%d-%m-%Y %H:%M"]


@pytest.mark.parametrize(("truth", "form"), [(DAYS, f) for f in DAY_FORMS] + [(TIMES, f) for f in TIME_FORMS])
def test_text_gives_the_dates_that_were_written(truth, form):
    cells = ["NA", *truth.strftime(form), None]
    dates = as_dates(cells, "d")
    assert looks_like_dates(cells)
    assert dates.dtype == "datetime64[ns]"
    assert np.isnat(dates[[0, -1]]).all()
    assert (dates[1:-1] == truth.to_numpy()).all()


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        list(DAYS.date),
        pd.Series(DAYS.date, dtype="date32[pyarrow]"),
        pd.Categorical(DAYS.strftime("%F")),
        DAYS.to_numpy().astype("datetime64[D]"),
        DAYS.strftime("%Y%m%d").astype(float),
    ],
)
def test_typed_columns(column):
    assert (as_dates(column, "d") == DAYS.to_numpy()).all()


@pytest.mark.parametrize("form", [pd.Series, list, lambda times: times.astype(str)])
def test_a_zone_gives_its_own_clock_or_that_of_greenwich(form):
    column = form(TIMES.tz_localize("America/St_Johns"))
    assert (as_dates(column, "d") == TIMES.to_numpy()).all()
    assert (as_dates(column, "d", utc=True) == (TIMES + pd.Timedelta(hours=3.5)).to_numpy()).all()


def test_short_years_are_reported():
    with pytest.warns(UserWarning, match="read as 2023 to 2024"):
        assert (as_dates(DAYS.strftime("%d/%m/%y"), "d") == DAYS.to_numpy()).all()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "row 2: '01/02/2024' may be 01 February 2024 or 02 January 2024"),
        (list(DAYS.strftime("%y/%m/%d")), "no row settles"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "row 3: .* another order"),
        (["2024-01-01", "2024-01-01", "soon"], "row 3: 'soon' is not a date"),
        (["2023-02-29"], "not a date"),
        ([45000.0, 2024.0], "count of days"),
        ([date(2024, 1, 1), date(9999, 12, 31)], "row 2: the year 9999"),
    ],
)
def test_what_cannot_be_settled_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        as_dates(cells, "d")


@pytest.mark.parametrize("cells", [["May", "June"], ["25-29", "30-34"], [20240101], ["20240101"], [None]])
def test_other_columns_do_not_look_like_dates(cells):
    assert not looks_like_dates(cells)
