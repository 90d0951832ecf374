"""The high-breakdown fit against which CBI checks its ellipsoids and main clusters."""

import numpy as np

from steadfit.core import distributions
from steadfit.core.solver.problem import Problem
from steadfit.regression.methods.search import NEAR
from steadfit.regression.methods.start import Start, robust_start
from steadfit.support.types import Floats

HARM = 1.2  # the factor on the central rows' root mean square residual that shows the others' pull
FENCE = 1.5  # Tukey's, in interquartile ranges
GROSS = 20.0  # in scales


def reference_fit(problem: Problem) -> tuple[Start, tuple[str, ...]]:
    """The start, with any note. It rests on the central rows only if the others are another population.

    Where the model is a little bent, the central rows always have a significantly better fit of their own.
    The other rows then fan out from it, and the fit to all rows serves the central ones nearly as well.
    """
    start = robust_start(problem)
    if start.of_all_rows is None:
        return start, ()
    ours, theirs = (problem.sample.sizes(one.coef) for one in (start, start.of_all_rows))
    central = start.weights > 0
    is_harmed = np.linalg.norm(theirs[central]) > HARM * np.linalg.norm(ours[central])
    if is_harmed or _stand_apart(ours, start.scale):
        return start, ()
    return start.of_all_rows, (
        "The rows with central predictors favour another fit, from which the rest fan out. This one follows "
        "them all. A term or a transform may be missing, or far predictors may be wrong.",
    )


def _stand_apart(sizes: Floats, scale: float) -> bool:
    """Whether the fit lies outside the box-plot fence of the residuals that are off it."""
    off = sizes[sizes > distributions.size_quantile(NEAR, 1) * scale]
    if not len(off):
        return False
    low, high = np.quantile(off, [0.25, 0.75])
    return bool(low > min(FENCE * (high - low), GROSS * scale))
