"""The file of each row's results."""

import os

import numpy as np
import pandas as pd

from steadfit.diagnostics.influence import Influence
from steadfit.diagnostics.quantile_residuals import quantile_residuals
from steadfit.regression.results.fit import Fit
from steadfit.support.atomic import whole_file
from steadfit.support.words import as_text

VERSION = 1


def write_rows(fit: Fit, influence: Influence, path: str | os.PathLike[str]) -> None:
    """CSV, with a line for each input row. A cell is empty where a dropped row has no value."""
    columns: dict[str, object] = {"row": np.arange(1, len(fit.weights) + 1)}
    labels = [] if fit.labels is None else [as_text(label) for label in fit.labels]
    if labels:
        columns["label"] = labels
    for name, values in (("fitted", fit.fitted), ("residual", fit.residuals)):
        is_complex = values.dtype.kind == "c"
        columns |= {f"{name}_re": values.real, f"{name}_im": values.imag} if is_complex else {name: values}
    if fit.family:
        columns["quantile_residual"] = quantile_residuals(fit)
    columns |= {
        "weight": fit.weights,
        "residual_weight": fit.residual_weights,
        "leverage_weight": fit.leverage_weights,
        "leverage": fit.leverage,
        "influence": influence.weighted_distance,
        "outlier": fit.outliers.astype(int),
        "reason": np.where(fit.dropped, "dropped", fit.reasons),
        "version": VERSION,
    }
    if fit.family:
        columns["family"] = fit.family
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"  # Excel needs the mark to know UTF-8
    with whole_file(path) as draft:
        pd.DataFrame(columns).to_csv(draft, index=False, encoding=encoding, lineterminator="\r\n")
