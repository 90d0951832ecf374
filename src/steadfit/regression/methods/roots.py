"""Which root of its equations the default fit takes. All of this is on the problem's sample.

Far rows are suspects, because they could move the fit alone. So the fit of all rows is set against the fit
of the bulk, whose predictors are central. It gives way only to a difference that is significant and also
large for the number of rows that it costs, since in a big table any slight bend is significant.
"""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Guess
from steadfit.core.leverage.antimode import EDGES, antimode, histogram
from steadfit.core.leverage.codes import coded_rows
from steadfit.core.leverage.mallows import Ellipsoid
from steadfit.core.losses import Huber
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import kept_rms, mad, window
from steadfit.core.solver.solve import solve
from steadfit.regression.methods import search
from steadfit.regression.methods.equations import Equations, Root, ellipsoid_of, solved
from steadfit.regression.methods.m import from_least_squares
from steadfit.regression.methods.start import Start, central_or_overall, reweighted, with_instruments
from steadfit.support.types import Mask

_SHARPENING_STEPS = 10
_PULLED = 2.0  # standard errors, by which one step on the bulk moves the fit
_APART = 4.0  # least-squares standard errors, between two roots
_LARGER = 2.5  # standard errors of the logarithm of an S-scale, which are about 1 / sqrt(n)
_MISFIT = 0.06  # that step's mean squared change of the bulk's fit, in squared scales
_AT_FIRST_EDGE = 0.9545  # the share of Gaussian rows' distances that are put within the first of the EDGES

_MORE_THAN_ONE = "The data support more than one fit"
_OVERRULED = (
    f"{_MORE_THAN_ONE}: another passes through the rows that lie far out in the predictors. This one "
    "follows the other rows."
)
_CLUMPS = (
    f"{_MORE_THAN_ONE}: another, about as close, rejects other rows. Some factor levels may scatter more "
    "than the rest."
)
_PULLING = (
    f"{_MORE_THAN_ONE}: the rows that lie far out in the predictors pull it away from the others. If the "
    'relation bends, add a term. If those rows are errors, use BoundedInfluence(far_rows="reject").'
)


@dataclass(frozen=True)
class Choice:
    equations: Equations
    root: Root
    notes: tuple[str, ...] = ()


def chosen_root(equations: Equations, problem: Problem) -> Choice:
    problem = problem.roughly()
    if (coded := coded_rows(equations.gaps, problem.sample)).any():
        problem = problem.on(problem.sample.take(~coded))
    plain = search.searchable(problem)
    bulk = search.central_predictors(plain)
    central = search.central_fit(plain, bulk)
    start = reweighted(plain, search.quick_fit(plain, search.hints_of(central)))
    if problem.sample.z is not None:  # the fit then minimises no loss by which two could be compared
        start = central_or_overall(plain, central, start)
        ellipsoid = ellipsoid_of(problem, search.central_instruments(problem).astype(float))
        guess = with_instruments(problem, start.coef, start.scale)
        return Choice(equations, solved(equations, problem, guess, ellipsoid))
    ellipsoid = ellipsoid_of(problem, bulk.astype(float))
    root = solved(equations, problem, _sharpened(problem, start), ellipsoid)
    notes: tuple[str, ...] = ()
    if problem.levels.any() and not root.state.exact:
        root, notes = _seed_free(equations, problem, root)
    if root.state.exact or (pull := _pull(root, bulk)) < _PULLED:
        return Choice(equations, root, notes)

    bulk = bulk | search.in_lost_levels(plain, plain.sample, bulk)
    own = problem.on(problem.sample.take(bulk))
    guess = _sharpened(own, reweighted(central.problem, central.found)) if central else root.guess
    rival = solved(equations, own, guess, ellipsoid)
    judge = search.Central(bulk, own, search.Found(rival.guess.coef, rival.guess.scale))
    if not judge.overrules(problem, judge.found, root.guess.coef):
        return Choice(equations, root, notes)
    other = solved(equations, problem, rival.guess, rival.ellipsoid)
    if not judge.overrules(problem, judge.found, other.guess.coef):
        return Choice(equations, other, (_OVERRULED,) * (root.distance(other.guess) > _PULLED))
    if pull**2 <= _MISFIT * int(bulk.sum()):
        return Choice(equations, root, notes)
    for view in (rival.ellipsoid, rival.ellipsoid.towards(problem.sample.take(~bulk))):
        if (edge := _edge(problem, view)) < np.inf:
            narrowed = replace(equations, bulk=(view, edge))
            return Choice(narrowed, solved(narrowed, problem, rival.guess, rival.ellipsoid), (_OVERRULED,))
    return Choice(equations, root, (_PULLING,))


def _seed_free(equations: Equations, problem: Problem, root: Root) -> tuple[Root, tuple[str, ...]]:
    """The root that Huber's fit leads to, unless its scale is significantly the larger.

    A factor level whose rows scatter widely has a root at every clump of them, and a search finds any one.
    """
    monotone = from_least_squares(problem, Huber(), mad).guess
    other = solved(equations, problem, monotone, root.ellipsoid)
    if np.log(other.guess.scale / root.guess.scale) * np.sqrt(len(problem.sample)) > _LARGER:
        return root, ()
    return other, (_CLUMPS,) * (other.distance(root.guess) > _APART)


def _sharpened(problem: Problem, start: Start) -> Guess:
    """Outliers inflate the search's scale, and would hide their own mode in it."""
    guess = Guess(start.coef, window(problem.sample.parts), start.scale)
    return irls(problem, guess, rescale=kept_rms, max_steps=_SHARPENING_STEPS, is_start=True).guess


def _pull(root: Root, bulk: Mask) -> float:
    solution = solve(root.problem.on(root.problem.sample.take(bulk)).rows, root.guess)
    return float(np.linalg.norm(solution.root @ solution.step) / root.guess.scale)


def _edge(problem: Problem, ellipsoid: Ellipsoid) -> float:
    """The squared distance beyond which the rows are another population; infinite if they are only a tail."""
    parts = problem.sample.parts
    unit = (
        distributions.chi2_quantile(_AT_FIRST_EDGE, parts * max(ellipsoid.metric.shape[1], 1))
        / parts
        / EDGES[0] ** 2
    )
    distances = np.sqrt(ellipsoid.squared_distances(problem.sample) / unit)
    return float(antimode(histogram(distances)) ** 2 * unit)
