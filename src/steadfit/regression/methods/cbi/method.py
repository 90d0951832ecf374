"""The settings of CBI, and its two phases put together."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from steadfit.core.covariances.sandwich import SECANT, Sandwich
from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.losses import Bisquare
from steadfit.core.solver.irls import EXACT, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import centred_mad
from steadfit.regression.inputs.checks import Inputs
from steadfit.regression.methods.cbi import details
from steadfit.regression.methods.cbi.activation import MOST_DFFITS, Activation, activate
from steadfit.regression.methods.cbi.anova import analyse, errors
from steadfit.regression.methods.cbi.cluster_phase import cluster_phase
from steadfit.regression.methods.cbi.details import CBIDetails
from steadfit.regression.methods.cbi.reference import reference_fit
from steadfit.regression.methods.method import ErrorRule, Method, Outcome
from steadfit.regression.methods.start import Start
from steadfit.support.arrays import chosen_rows
from steadfit.support.checks import check_between
from steadfit.support.errors import InputError
from steadfit.support.types import Indices

TUNING = 4.685

_LEAST_PI = 1e-100


@dataclass(frozen=True, eq=False)
class CBI(Method):
    """Cluster-based bounded influence: rows are clustered by the regression that each one favours.

    tuning: the bisquare's constant, or "published" for the chapter's 4.685 sqrt(2pn)/(n - 2p), which goes
        to zero as n grows and then rejects sound rows.
    initial_support: the rows of the first estimate, as a mask or as indices from 0, in place of the MVE's.
    """

    tuning: float | str = TUNING
    initial_support: Any = field(default=None, repr=False)

    name = "cbi"
    _title = "Cluster-based bounded influence"

    def __post_init__(self) -> None:
        if self.tuning != "published":
            check_between('tuning, unless it is "published",', self.tuning, 0)

    def _for_input(self, inputs: Inputs) -> Self:
        if self.initial_support is None:
            return self
        n = len(inputs.y)
        support = np.isin(np.arange(n), chosen_rows(self.initial_support, n, "initial_support"))
        return replace(self, initial_support=support if inputs.used is None else support[inputs.used])

    def _run(self, problem: Problem) -> Outcome:
        whole = _checked(problem)
        n, p = len(whole), whole.p
        c = TUNING * math.sqrt(2 * p * n) / (n - 2 * p) if self.tuning == "published" else float(self.tuning)
        start, notes = reference_fit(problem)
        if centred_mad(problem, start.coef) <= problem.rounding_error(start.coef):
            return _exact(problem, whole, start, c)

        found = cluster_phase(problem, whole, start, c, self.initial_support)
        first, second = found.stages
        whole = replace(whole, residual_factors=np.maximum(found.pi, _LEAST_PI) ** -2)
        sampled = len(found.clustered) < n
        guess = Guess(second.coef, Bisquare(c), second.scale)
        trials = activate(problem, whole, found.labels, guess, refit_each=not sampled)
        state = trials.final

        # A row that is kept out with its cluster is put down to leverage, unless its residual suffices.
        leverage_weights = np.append(True, trials.activated)[found.labels] | (whole.weights(state.guess) == 0)
        final = replace(
            problem, rows=MemoryRows.cut(replace(whole, leverage_weights=leverage_weights.astype(float)))
        )
        scale = centred_mad(problem, state.guess.coef)
        anova = analyse(final, state, scale)
        main, *minor = _split(found.labels)
        structure = CBIDetails(
            main_cluster=main,
            minor_clusters=tuple(minor),
            dffits=trials.dffits,
            verdicts=_verdicts(trials),
            joint_dffits=trials.joint_dffits,
            anova=anova,
            tuning=c,
            pi=found.pi,
            initial_support=found.support,
            initial_cluster=found.clustered[found.trees[0].labels == 0],
            initial_anchors=found.anchors[0],
            anchors=found.anchors[1],
            clustered=found.clustered,
            initial_history=found.trees[0].history,
            history=found.trees[1].history,
            merges=found.trees[1].merges,
            stage_coefs=np.array([problem.uncentred(s.coef) for s in (first, second, trials.main_fit.guess)]),
            stage_scales=(first.scale, second.scale),
        )
        notes += found.notes + sampled * (
            f"A subsample of {len(found.clustered):,} rows was clustered, and the rest assigned. "
            "Each minor cluster was assessed by one Newton step.",
        )
        chapter = partial(errors, anova)
        own: ErrorRule = chapter if self.tuning == "published" else Sandwich(secant=SECANT)
        return Outcome(final, state, own, scale=scale, details=structure, notes=notes, classical=chapter)


def _checked(problem: Problem) -> Block:
    """All the rows as one block."""
    sample, n = problem.sample, problem.rows.n
    if sample.parts == 2:
        raise InputError('CBI takes real data only. For complex data use method="bi" or "mm"')
    if sample.z is not None:
        raise InputError('CBI takes no instruments. Use method="bi", which does')
    if n <= 2 * sample.p + 1:
        raise InputError(
            f"CBI needs at least {2 * sample.p + 2} rows for {sample.p} coefficients, and there are {n}. "
            'Use method="bi" or "mm"'
        )
    return problem.rows.whole()


def _exact(problem: Problem, whole: Block, start: Start, c: float) -> Outcome:
    """Most rows lie on one plane. They are the main cluster, and the rest are one minor cluster."""
    state = irls(problem, Guess(start.coef, EXACT, 0.0))
    on_plane = whole.weights(state.guess) > 0
    main, *minor = _split((~on_plane).astype(np.int64))
    no_anchors, no_history = np.empty((0, 0)), np.empty((0, 4))
    structure = CBIDetails(
        main_cluster=main,
        minor_clusters=tuple(minor),
        dffits=np.zeros(len(minor)),
        verdicts=(details.NO_WEIGHT,) * len(minor),
        joint_dffits=None,
        anova=analyse(problem, state, 0.0),
        tuning=c,
        pi=np.ones(len(whole)),
        initial_support=on_plane,
        initial_cluster=main,
        initial_anchors=no_anchors,
        anchors=no_anchors,
        clustered=main[:0],
        initial_history=no_history,
        history=no_history,
        merges=0,
        stage_coefs=np.tile(problem.uncentred(state.guess.coef), (3, 1)),
        stage_scales=(0.0, 0.0),
    )
    return Outcome(problem, state, details=structure)


def _split(labels: Indices) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _verdicts(trials: Activation) -> tuple[str, ...]:
    reasons = [trials.activated, ~trials.contributes, trials.dffits > MOST_DFFITS]
    words = [details.ACTIVATED, details.NO_WEIGHT, details.INFLUENTIAL]
    return tuple(np.select(reasons, words, details.JOINTLY_INFLUENTIAL).tolist())
