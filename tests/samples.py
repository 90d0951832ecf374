"""Data for the regression tests."""

import json

import numpy as np
import pandas as pd

REGRESSION_TABLES = ["Animals2", "NOxEmissions", "hbk", "stackloss", "starsCYG", "telef", "wood"]


def gaussian(random, shape, is_complex=False):
    values = random.standard_normal(shape)
    return values + 1j * random.standard_normal(shape) if is_complex else values


def linear(seed, n, columns, is_complex=False, outliers=0.0):
    """y = 1 + the sum of the columns + noise, with a share of the first rows far off in y."""
    random = np.random.default_rng(seed)
    X = gaussian(random, (n, columns), is_complex)
    y = 1 + X.sum(axis=1) + gaussian(random, n, is_complex)
    y[: int(outliers * n)] += 15
    return X, y


def with_ones(X):
    return np.column_stack([np.ones(len(X)), X])


def table(shared, name):
    """(X, y, what other packages computed) for one of the classic tables."""
    expected = json.loads((shared / "tables" / "expected.json").read_text())[name]["regression"]
    frame = pd.read_csv(shared / "tables" / f"{name}.csv")[[*expected["x"], expected["y"]]]
    frame = np.log(frame) if expected["log"] else frame
    return frame[expected["x"]], frame[expected["y"]], expected


def numbers(mask):
    """The rows of a mask, counted from 1."""
    return set((np.flatnonzero(mask) + 1).tolist())
