"""Steps 2, 3 and 7 to 9: the anchor points, and the regression that each row makes with them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from steadfit.core import laws
from steadfit.core.solve import svd_basis
from steadfit.core.types import Floats

ANCHOR_QUANTILE = 0.975


@dataclass(frozen=True)
class Anchors:
    """The centre of an ellipsoid around the predictors and the response, and the ends of its axes."""

    centre: Floats
    root: Floats  # upper triangular; its square, root.T @ root, is the covariance

    @classmethod
    def of(cls, rows: Floats) -> Self:
        centre = rows.mean(axis=0)
        return cls(centre, np.linalg.qr(rows - centre, mode="r") / np.sqrt(len(rows) - 1))

    def points(self) -> Floats:
        """On the principal axes, as the chapter has them."""
        _, lengths, axes = np.linalg.svd(self.root)
        return self._ends(lengths[:, None] * axes)

    def changes(self, table: Floats, intercept: bool) -> Floats:
        """How each row moves the anchors' least-squares fit when it joins them: the matrix B, whitened.

        It is a rank-one update. Any conjugate axes give the anchors the same cross-products, and the
        triangular ones lose no digits to the units of the columns.
        """
        anchors = self._ends(self.root)
        design = np.column_stack([np.ones((len(anchors), int(intercept))), anchors[:, :-1]])
        basis, whiten, _ = svd_basis(design)
        x = table[:, :-1] @ whiten[intercept:] + (whiten[0] if intercept else 0)
        residuals = table[:, -1] - x @ (anchors[:, -1] @ basis)
        return np.asarray(x * (residuals / (1 + np.einsum("ij,ij->i", x, x)))[:, None])

    def predictor_distances(self, table: Floats) -> Floats:
        """Step 7's d^2."""
        white = (table[:, :-1] - self.centre[:-1]) @ np.linalg.inv(self.root[:-1, :-1])
        return np.asarray(np.einsum("ij,ij->i", white, white))

    def _ends(self, axes: Floats) -> Floats:
        reach = np.sqrt(laws.chi2_quantile(ANCHOR_QUANTILE, len(axes))) * axes
        return np.vstack(
            [self.centre, self.centre + np.stack([-reach, reach], axis=1).reshape(-1, len(axes))]
        )
