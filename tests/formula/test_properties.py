"""Whatever the formula and the table, the result is a sound design or an `InputError`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadfit import InputError
from steadfit.formula import design
from steadfit.formula.functions import ELEMENTWISE, PARTS, STANDARDISERS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::steadfit.SteadfitWarning")

ROWS = 8
TABLE = {
    "y": np.arange(ROWS) ** 2,
    "a": np.linspace(-1, 6, ROWS),
    "b c": [1, 2, None, 4, 1e200, 6, 7, 8],
    "f": list("pqrpqrpq"),
    "t": [True, False] * 4,
    "z": np.arange(1, ROWS + 1) * (1 + 2j),
}
columns = st.sampled_from(list(TABLE)[1:])
constants = st.sampled_from(["0", "1", "2", "-3", "0.5", "1e999", "2j", "'p'", "TRUE", "[1, 2]"])
expressions = st.recursive(
    columns | columns | constants,
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from([*ELEMENTWISE, *PARTS, *STANDARDISERS]), inner)
        | st.builds(
            "({} {} {})".format,
            inner,
            st.sampled_from(["+", "-", "*", "/", "^", "%%", ">", "==", "!=", "&", "|"]),
            inner,
        )
    ),
    max_leaves=3,
)
options = st.just("") | st.builds(
    ", {}{}".format, st.sampled_from(["", "", "knots=", "raw=", "degree="]), constants
)
variables = columns | st.builds(
    "{}({}{})".format, st.sampled_from(["I", "C", "poly", "bs", "ns"]), expressions, options
)
terms = st.recursive(
    variables | st.just("."),
    lambda inner: st.builds(
        "({} {} {})".format, inner, st.sampled_from(["+", "-", "*", ":", "/", "%in%"]), inner
    ),
    max_leaves=3,
)
scraps = st.sampled_from(
    [*"+-*:/^()[],=.~`'01 ", "2", "a", "f", "b c", "log(", "C(", "I(", "c(", "%in%", "\0", "é"]
)
cells = (
    st.sampled_from(["", "NA", "a", "1", "1,5", "inf", b"x", 10**400])
    | st.floats()
    | st.none()
    | st.booleans()
)


def check(formula, table):
    try:
        data = design(formula, table)
    except InputError:
        return
    used = ~np.isnan(data.y)
    assert data.X.shape == (ROWS, len(data.description.names)) == (ROWS, len(data.description.continuous))
    assert np.isfinite(data.X[used]).all() and np.isfinite(data.y[used]).all()
    if used.all():
        np.testing.assert_array_equal(data.description.encode(table), data.X)


@settings(max_examples=200)
@given(terms, st.sampled_from(["", " - 1"]))
def test_grammatical_formulas(right, ending):
    check(f"y ~ {right}{ending}", TABLE)


@settings(max_examples=200)
@given(
    st.lists(scraps, max_size=8).map("".join) | st.text(max_size=8),
    st.sampled_from(["y ~ {}", "{} ~ a", "y ~ I({})"]),
)
def test_any_text(text, form):
    check(form.format(text), TABLE)


@settings(max_examples=100)
@given(
    st.text(max_size=5),
    st.lists(cells, min_size=ROWS, max_size=ROWS),
    st.sampled_from([".", "C(`{}`)", "abs({})"]),
)
def test_any_column(name, column, right):
    check("y ~ " + right.format(name), {name: column, "y": TABLE["y"]})
