import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from steadfit import InputError, SteadfitWarning
from steadfit.formula import design
from steadfit.tables.reading import read_table

Y = [1.0, 2.0, 3.0, 4.0]


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.to_dict("list"),
        lambda frame: {name: frame[name].to_numpy() for name in frame},
        lambda frame: frame.astype(object),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: pl.from_pandas(frame),
        lambda frame: pl.from_pandas(frame).with_columns(pl.col("f").cast(pl.Categorical)),
    ],
)
def test_every_kind_of_table_gives_the_same_design(frame, convert):
    frame = frame[::-1].reset_index(drop=True).assign(flag=lambda table: table.a > 0)
    frame.loc[3, "a"] = frame.loc[4, "f"] = None
    before = frame.copy(deep=True)
    formula = "y ~ a*f + log(b) + C(k) + flag"
    data, expected = design(formula, convert(frame)), design(formula, frame)
    assert data.description.names == expected.description.names
    assert_array_equal(data.X, expected.X)
    assert data.X.dtype == np.float64 and data.X.flags.c_contiguous
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "x",
    [
        [1, None, 3, 0],
        [Decimal(1), pd.NA, 3, 0.0],
        [1.0, "NA", " 3 ", 0],
        np.ma.array([1, 9, 3, 0], mask=[0, 1, 0, 0]),
        np.array([1, np.nan, 3, 0], ">f4"),
        pd.array([1, None, 3, 0], "UInt8"),
        pl.Series([1, None, 3, 0], dtype=pl.Int128),
    ],
)
def test_spellings_of_a_numeric_column(x):
    assert_array_equal(design("y ~ x", {"y": Y, "x": x}).X[:, 0], [1, np.nan, 3, 0])


def test_complex_columns():
    z = np.array([1 + 2j, 3j, np.nan, 2])
    data = design("z ~ y + conj(z):y + I(2i*y)", {"y": Y, "z": z})
    assert data.X.dtype == data.y.dtype == np.complex128
    assert data.X[0].tolist() == [1, 2j, 1 - 2j]
    assert np.isnan(data.X[2]).all()


def test_a_categorical_keeps_its_order_and_loses_unused_levels():
    levels, cells = ["none", "low", "mid", "high"], ["high", "low", "mid", "low"]
    for f in (pd.Categorical(cells, levels), pl.Series(cells, dtype=pl.Enum(levels))):
        assert design("y ~ f", {"y": Y, "f": f}).description.names == ("f[T.mid]", "f[T.high]")


def test_labels_come_from_an_index_that_does_not_just_count(frame):
    assert design("y ~ a", frame).description.labels is None
    assert design("y ~ a", frame[5:8]).description.labels.tolist() == [5, 6, 7]


@pytest.mark.parametrize("x", [[1.5, 2, "oops", 2], ["1.5", "2", "oops", "2"]])
def test_a_stray_word_is_reported_unless_wrapped(x):
    table = pd.DataFrame({"y": Y, "x": x})
    with pytest.raises(InputError, match=r"'x' holds numbers, but has 'oops' in row 3\b"):
        design("y ~ x", table)
    data = design("y ~ C(x)", table)
    assert data.description.names == ("C(x)[T.2]", "C(x)[T.oops]")
    assert_array_equal(data.description.encode(table), data.X)


def test_numbers_held_as_text_are_numbers_with_a_warning():
    with pytest.warns(SteadfitWarning, match=r"write C\(x\)"):
        assert design("y ~ x", {"y": Y, "x": ["1", "2", "1e1", "2"]}).X[:, 0].tolist() == [1, 2, 10, 2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"y": Y, "x": [1, np.inf, 2, 3]}, "column 'x' is infinite in row 2"),
        ({"y": Y, "x": ["1,5", "2,5", "1,5", "3,0"]}, "has '1,5' in row 1"),
        ({"y": Y, "x": [1, 2]}, "'x' has 2 rows, but 'y' has 4"),
        ({"y": Y, "x": np.ones((4, 2))}, "one dimension"),
        ({"y": Y, "x": [[1], [2], [3], [4]]}, "one number or word a row"),
        ({"y": Y, "x": [None] * 4}, "no values in 'x'"),
        ({"y": [], "x": []}, "no rows"),
        ({"y": Y, "x": pd.date_range("2020", periods=4)}, "holds dates"),
        ({"y": pd.Series(Y), "x": pd.Series(Y)[::-1]}, "another order"),
        (pd.DataFrame([[1, 2, 3]], columns=["y", "x", "x"]), "2 columns are named 'x'"),
        ("table.csv", "not a str"),
    ],
)
def test_a_bad_table_gets_its_cause(table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        design("y ~ x", table)


def test_bands_of_a_number_are_a_factor_in_a_frame_and_in_a_file(tmp_path):
    table = pd.DataFrame({"y": range(8), "age": ["<25", "25-29", "30-35", ">35"] * 2})
    table.to_csv(tmp_path / "bands.csv", index=False)
    for frame in (table, read_table(tmp_path / "bands.csv").frame()):
        assert len(design("y ~ age", frame).description.names) == 3
