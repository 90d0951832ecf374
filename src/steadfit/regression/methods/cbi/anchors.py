"""Steps 2, 3 and 7 to 9: the anchor points, and the regression that each row makes with them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.pieces import in_pieces
from steadfit.core.solver.solve import svd_basis
from steadfit.support.types import Floats, Mask

ANCHOR_QUANTILE = 0.975

_THINNEST = 1e-7  # an ellipsoid's axis, as a share of its column's length, that is not rounding error
_CLOSEST = 1e-14  # the same for the response, which may follow the predictors as closely as it likes


@dataclass(frozen=True)
class Anchors:
    """The centre of an ellipsoid around the predictors and the response, and the ends of its axes."""

    centre: Floats
    root: Floats  # upper triangular; its square, root.T @ root, is the covariance

    @classmethod
    def of(cls, table: Floats, rows: Mask) -> Self:
        """Around these rows of the table, which must be at least two."""
        count = np.count_nonzero(rows)
        centre = np.sum(in_pieces(len(table), lambda at: table[at][rows[at]].sum(axis=0)), axis=0) / count
        roots = in_pieces(len(table), lambda at: np.linalg.qr(table[at][rows[at]] - centre, mode="r"))
        return cls(centre, np.linalg.qr(np.vstack(roots), mode="r") / np.sqrt(count - 1))

    @classmethod
    def if_solid(cls, table: Floats, rows: Mask) -> Self | None:
        """None if the rows lie on a hyperplane."""
        if np.count_nonzero(rows) <= table.shape[1]:
            return None
        found = cls.of(table, rows)
        shares = np.append(np.full(table.shape[1] - 1, _THINNEST), _CLOSEST)
        least = shares * np.linalg.norm(found.root, axis=0)
        return found if np.all(np.abs(found.root.diagonal()) > least) else None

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
        changes = np.empty((len(table), whiten.shape[1]))

        def fill(at: slice) -> None:
            x = table[at, :-1] @ whiten[intercept:] + (whiten[0] if intercept else 0)
            residuals = table[at, -1] - x @ (anchors[:, -1] @ basis)
            changes[at] = x * (residuals / (1 + np.einsum("ij,ij->i", x, x)))[:, None]

        in_pieces(len(table), fill)
        return changes

    def predictor_distances(self, table: Floats) -> Floats:
        """Step 7's d^2."""
        whiten = np.linalg.inv(self.root[:-1, :-1])

        def of_piece(at: slice) -> Floats:
            white = (table[at, :-1] - self.centre[:-1]) @ whiten
            return np.asarray(np.einsum("ij,ij->i", white, white))

        return np.concatenate(in_pieces(len(table), of_piece))

    def _ends(self, axes: Floats) -> Floats:
        reach = np.sqrt(distributions.chi2_quantile(ANCHOR_QUANTILE, len(axes))) * axes
        return np.vstack(
            [self.centre, self.centre + np.stack([-reach, reach], axis=1).reshape(-1, len(axes))]
        )
