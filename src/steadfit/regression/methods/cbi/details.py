"""The structure that CBI found, and its tables."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from steadfit.regression.inputs.checks import Inputs
from steadfit.regression.methods.cbi.anova import Anova
from steadfit.support.arrays import row_name
from steadfit.support.types import Array, Floats, Indices, Mask
from steadfit.support.words import Table, listed, number, p_value

ACTIVATED, NO_WEIGHT, INFLUENTIAL, JOINTLY_INFLUENTIAL = (
    "activated",
    "no weight",
    "influential",
    "jointly influential",
)

_EXPLAINED = {
    ACTIVATED: "let in",
    NO_WEIGHT: "kept out: too far off the fit",
    INFLUENTIAL: "kept out: it would move the fit",
    JOINTLY_INFLUENTIAL: "kept out: together they would move the fit",
}
_RUNS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class CBIDetails:
    """Clusters are ascending row indices. An exact fit needs no clustering, and has no anchors or history."""

    main_cluster: Indices
    minor_clusters: tuple[Indices, ...]  # in the order of their first rows
    dffits: Floats  # DFFITS squared, for each minor cluster
    verdicts: tuple[str, ...]  # "activated", "no weight", "influential" or "jointly influential"
    joint_dffits: float | None  # of all the candidates together; None if there was none
    anova: Anova
    tuning: float
    pi: Floats  # each row's leverage weight, which divides its residual
    initial_support: Mask  # the rows of step 1
    initial_cluster: Indices  # the main cluster of step 4
    initial_anchors: Floats  # (2q + 1, q): the continuous predictors, then the response
    anchors: Floats
    clustered: Indices  # the rows that are the leaves of the histories: all, or a subsample
    initial_history: Floats
    history: Floats  # SciPy's linkage matrix, with the chapter's similarities for heights
    merges: int  # the steps of the history that were taken
    stage_coefs: Array  # (3, p): least squares on the first and final main clusters, then bounded influence
    stage_scales: tuple[float, float]

    def __repr__(self) -> str:
        return (
            f"CBIDetails(a main cluster of {len(self.main_cluster):,} rows; "
            f"{self.verdicts.count(ACTIVATED):,} of {len(self.verdicts):,} minor clusters activated)"
        )

    def _for_input(self, inputs: Inputs) -> Self:
        if (used := inputs.used) is None:
            return self
        return replace(
            self,
            main_cluster=np.sort(used[self.main_cluster]),
            minor_clusters=tuple(np.sort(used[rows]) for rows in self.minor_clusters),
            pi=inputs.per_input_row(self.pi, 0.0),
            initial_support=inputs.per_input_row(self.initial_support, False),
            initial_cluster=np.sort(used[self.initial_cluster]),
            clustered=used[self.clustered],
        )

    def _tables(self, fit: Any, max_rows: int | None) -> list[Table]:
        """As the chapter's Tables 5.16 and 5.17."""
        tables = [self._clusters(fit, max_rows)]
        if max_rows is not None and len(self.verdicts) > max_rows:
            tables.insert(0, self._tally())
        return [*tables, self._stages(fit, max_rows), self._anova()] if fit.scale else tables

    def _tally(self) -> Table:
        sizes, verdicts = np.array([len(rows) for rows in self.minor_clusters]), np.array(self.verdicts)
        cells = [["verdict", "clusters", "rows"]]
        for verdict, words in _EXPLAINED.items():
            if (chosen := verdicts == verdict).any():
                cells.append([words, f"{chosen.sum():,}", f"{sizes[chosen].sum():,}"])
        return Table("Minor clusters", cells)

    def _clusters(self, fit: Any, max_rows: int | None) -> Table:
        sizes = np.array([len(rows) for rows in self.minor_clusters], int)
        shown = np.sort(np.lexsort((-sizes, np.array(self.verdicts, str) == ACTIVATED))[:max_rows])
        cells = [["cluster", "size", "rows", "DFFITS^2", "verdict"]]
        cells.append(["main", f"{len(self.main_cluster):,}", _runs(self.main_cluster, fit.labels), "", ""])
        for k in shown.tolist():
            rows, verdict = _runs(self.minor_clusters[k], fit.labels), _EXPLAINED[self.verdicts[k]]
            cells.append([str(k + 1), f"{sizes[k]:,}", rows, f"{self.dffits[k]:.4f}", verdict])
        if self.joint_dffits is not None:
            verdict = _EXPLAINED[ACTIVATED if ACTIVATED in self.verdicts else JOINTLY_INFLUENTIAL]
            cells.append(["candidates", "", "", f"{self.joint_dffits:.4f}", verdict])
        title = (
            "Clusters" if len(shown) == len(sizes) else "The largest clusters, taking first those kept out"
        )
        return Table(title, cells, left=(0, 2, 4))

    def _stages(self, fit: Any, max_rows: int | None) -> Table:
        cells = [["", "least squares, first", "least squares, main", "bounded, main", "final"]]
        for name, coefs in zip(fit.names[:max_rows], np.vstack([self.stage_coefs, fit.coef]).T, strict=False):
            cells.append([name, *(number(coef, 6) for coef in coefs)])
        scales = (*self.stage_scales, self.stage_scales[1], fit.scale)
        return Table("The fits on the way", [*cells, ["scale", *(number(scale, 5) for scale in scales)]])

    def _anova(self) -> Table:
        a = self.anova
        model = number(a.ss_model / a.df_model, 6) if a.df_model else ""
        cells = [
            ["source", "df", "sum of squares", "mean square", "F", "p"],
            ["regression", str(a.df_model), number(a.ss_model, 6), model, number(a.f, 5), p_value(a.pvalue)],
            [
                "error",
                f"{a.df_error:,.3f}",
                number(a.ss_error, 6),
                number(a.ss_error / a.df_error, 6),
                "",
                "",
            ],
            ["total", f"{a.df_model + a.df_error:,.3f}", number(a.ss_total, 6), "", "", ""],
        ]
        figures = f"R^2 {a.r_squared:.3f}, v^2 {number(a.v2, 5)}, v_w^2 {number(a.v2_weighted, 5)}"
        return Table(f"Robust analysis of variance: {figures}", cells)


def _runs(rows: Indices, labels: Array | None) -> str:
    """Such as "2, 5-12, 14"."""
    if labels is not None:
        shown = listed([row_name(labels, row) for row in rows[:_RUNS_SHOWN].tolist()])
        return shown + ", ..." * (len(rows) > _RUNS_SHOWN)
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, breaks + 1)] + 1, rows[np.append(breaks, -1)] + 1
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts[:_RUNS_SHOWN], lasts, strict=False)]
    return ", ".join(runs) + ", ..." * (len(firsts) > _RUNS_SHOWN)
