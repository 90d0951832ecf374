"""`fit`, and the table of methods."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from steadfit.core.data.block import Block
from steadfit.core.data.dask_rows import dask_threads
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.core.glm.families import Binomial, Family
from steadfit.core.solver.problem import MOST_STEPS, prepare
from steadfit.kernels.threads import using_threads
from steadfit.regression.glm.fitting import check_method, family_estimate, family_outcome
from steadfit.regression.inference.error_choice import OWN_ERRORS, ErrorChoice
from steadfit.regression.inference.estimate import Estimate, finish
from steadfit.regression.inputs.checks import Inputs, check_inputs
from steadfit.regression.inputs.description import Description
from steadfit.regression.inputs.responses import resolve_family, two_classes
from steadfit.regression.inputs.weights import resolve_weight_type
from steadfit.regression.methods.bounded_influence import BoundedInfluence
from steadfit.regression.methods.cbi.method import CBI
from steadfit.regression.methods.exact import beyond_ties, exact_fit
from steadfit.regression.methods.gm import GM
from steadfit.regression.methods.lts import LTS
from steadfit.regression.methods.m import M
from steadfit.regression.methods.method import Method
from steadfit.regression.methods.mm import MM, S
from steadfit.regression.methods.ols import LeastSquares
from steadfit.regression.methods.population import Population
from steadfit.regression.results.assemble import assemble
from steadfit.regression.results.fit import Fit
from steadfit.regression.results.notes.autocorrelation import Dates, dated_notes
from steadfit.regression.results.partitioned import check_partitioned, is_lazy
from steadfit.support.checks import check_seed_and_threads
from steadfit.support.errors import InputError, check_choice, silenced
from steadfit.support.types import Mask

METHODS: dict[str, Method] = {
    "bi": BoundedInfluence(),
    "ols": LeastSquares(),
    "huber": M("huber"),
    "bisquare": M("bisquare"),
    "andrews": M("andrews"),
    "hampel": M("hampel"),
    "thomson": M("thomson"),
    "mallows": GM("mallows"),
    "schweppe": GM("schweppe"),
    "lts": LTS(),
    "s": S(),
    "mm": MM(),
    "cbi": CBI(),
}


def fit(
    X: Any,
    y: Any,
    method: str | Method = "bi",
    intercept: bool = True,
    instruments: Any = None,
    weights: Any = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    groups: Any = None,
    errors: str | None = None,
    lags: int | None = None,
    family: str | None = None,
    trials: Any = None,
    offset: Any = None,
    weight_type: str | None = None,
    link: str | None = None,
    time: Any = None,
) -> Fit:
    """Fit y to the columns of X, real or complex. Rows with a missing value are dropped and counted.

    X: (n, columns), without a column of ones. An array, a list, a pandas or Polars frame, or a Dask array.
    y: (n,).
    method: a name, such as "bi", "huber" or "ols", or settings such as `BoundedInfluence(start="ols")`.
    instruments: (n, at least as many columns as X), as in remote reference. The intercept is its own.
    weights: (n,) prior weights; see `weight_type`. Zero drops the row.
    seed: of the random search and the subsample.
    threads: at most this many; by default one for each core. The result does not depend on it.
    groups: (n,) labels of rows whose errors are correlated. The jackknife deletes a group at a time.
    errors: the standard errors: "sandwich", "jackknife", "classical", or "hac" for rows in order of time.
        By default they are the method's own.
    lags: for "hac", how many periods apart errors may be correlated. By default 1.3 sqrt(n), at most 200.
    family: "binomial" for a yes/no response of any two values, "poisson" for counts, "quasipoisson" for
        rates and amounts from zero, or "gamma" for positive amounts. "ols" is then maximum likelihood.
    link: the binomial's is "logit", "probit" or "cloglog". That of the other families is "log".
    trials: (n,) or one number. With it, a binomial response counts the successes among them.
    offset: (n,) a term of the model whose coefficient is known to be 1, such as the log of an exposure.
    weight_type: "precision" if a row's error has the variance scale^2 / weight, "frequency" if the weight
        counts identical rows, or "sampling" for survey weights, with design-based errors and `groups` as the
        primary sampling units. By default they are precisions, which for counts only multiply the equations.
    time: (n,) numbers or dates. They order the rows for "hac", within `groups` if there are any. With other
        errors, a note tells if the residuals are autocorrelated.
    """
    return fit_described(
        X,
        y,
        Description(),
        method,
        intercept=intercept,
        instruments=instruments,
        weights=weights,
        groups=groups,
        errors=errors,
        lags=lags,
        family=family,
        trials=trials,
        offset=offset,
        seed=seed,
        threads=threads,
        weight_type=weight_type,
        link=link,
        time=time,
    )


def fit_described(
    X: Any,
    y: Any,
    description: Description,
    method: str | Method = "bi",
    *,
    intercept: bool = True,
    instruments: Any = None,
    weights: Any = None,
    groups: Any = None,
    errors: str | None = None,
    lags: int | None = None,
    family: str | None = None,
    trials: Any = None,
    offset: Any = None,
    seed: int = 0,
    threads: int | None = None,
    weight_type: str | None = None,
    link: str | None = None,
    time: Any = None,
    dates: Dates | None = None,
) -> Fit:
    """`fit`, for a caller that knows more about the table than its arrays tell. `dates` serve only notes."""
    settings = resolve_method(method)
    check_seed_and_threads(seed, threads)
    choice = ErrorChoice.checked(errors, lags, grouped=groups is not None, timed=time is not None)
    weight_type = resolve_weight_type(weight_type, has_weights=weights is not None, errors=choice.kind)
    description = replace(description, weight_type=weight_type)
    if distribution := resolve_family(family, trials, instruments, link):
        check_method(settings, distribution)
        y, classes = two_classes(y) if isinstance(distribution, Binomial) and trials is None else (y, None)
        description = replace(description, family=distribution, classes=description.classes or classes)
    run = partial(estimate, continuous=description.continuous, seed=seed, errors=choice, family=distribution)
    options = {
        "intercept": intercept,
        "instruments": instruments,
        "weights": weights,
        "groups": groups,
        "offset": offset,
        "trials": trials,
    }
    with using_threads(threads):
        if not is_lazy(X, y, instruments, weights, offset, trials):
            inputs = check_inputs(X, y, description, **options, time=time)
            block = inputs.block
            if time is not None:
                choice = choice.for_times(block)
            elif choice.kind == "hac":
                block = replace(block, places=inputs.used_rows)
            if block.multiplicity is None:
                found = run(block, settings._for_input(inputs), errors=choice)
            else:
                population = Population.of(block, are_tallies=weight_type == "frequency")
                found = run(population, _for_copies(settings, inputs, population))
            result = assemble(inputs, settings, found)
            return replace(result, notes=(*result.notes, *dated_notes(inputs, found, dates)))
        if time is not None:
            raise InputError("time cannot be used with Dask arrays; put the rows in order, and leave it out")
        if isinstance(settings, LTS | CBI):
            raise InputError(
                f'method="{settings.name}" needs all rows in memory. For Dask arrays use "bi" or "mm"'
            )
        with dask_threads(threads):
            given = check_partitioned(X, y, description, **options)
            return assemble(given, settings, run(given.rows, settings))


def _for_copies(settings: Method, inputs: Inputs, population: Population) -> Method:
    return settings._for_input(replace(inputs, used=inputs.used_rows[population.places]))


def resolve_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    name = method.lower() if isinstance(method, str) else method
    check_choice("method", name, METHODS)
    return METHODS[name]


def estimate(
    rows: Block | Rows | Population,
    method: str | Method,
    *,
    continuous: Mask | tuple[bool, ...] | None = None,
    seed: int = 0,
    tolerance: float = 0.0,
    most_steps: int = MOST_STEPS,
    errors: ErrorChoice = OWN_ERRORS,
    family: Family | None = None,
) -> Estimate:
    """Run a method on rows that are already checked. `tolerance` can loosen the problem's own."""
    settings, population = resolve_method(method), None
    if isinstance(rows, Population):
        population, rows, is_robust = rows, rows.repeated(), not isinstance(settings, LeastSquares)
        errors = errors.with_multiplicity(
            population.rows, are_tallies=population.are_tallies, is_robust=is_robust
        )
    problem = prepare(
        MemoryRows.cut(rows) if isinstance(rows, Block) else rows,
        continuous=continuous,
        seed=seed,
        may_saturate=bool(family and family.least_dispersion),
    )
    problem = replace(problem, tolerance=max(problem.tolerance, tolerance), most_steps=most_steps)
    problem = replace(problem, replication=population.replication) if population else problem
    if family:
        outcome = family_outcome(problem, family, settings, population.observed if population else None)
    else:
        found = exact_fit(problem) if settings._misses_exact_fits else None
        outcome = found or beyond_ties(problem, settings._run(problem))
    outcome = population.outcome(outcome) if population else outcome
    finished = family_estimate if family else finish
    result, others = finished(outcome, errors), []
    for other in outcome.alternatives:
        # One with no finite coefficients, or too few groups for its errors, is no fit to offer.
        with suppress(InputError), silenced():
            others.append((other, finished(other.outcome, errors)))
    return replace(result, alternatives=tuple(others))
