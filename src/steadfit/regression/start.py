"""The high-breakdown start of the default fit: trimmed least squares on the sample, then one reweighting."""

import math
from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import laws
from steadfit.core.block import Guess
from steadfit.core.irls import irls
from steadfit.core.losses import Trimmed
from steadfit.core.problem import Problem
from steadfit.core.subsets import M_SCALE
from steadfit.core.types import Array, Floats
from steadfit.regression import search

S_TUNING = (1.54764, 2.66080)  # the bisquare's constant for a breakdown point of a half: real, complex
REWEIGHTING = 0.9876  # the share of clean rows that the reweighting keeps: 2.5 standard deviations

_FINALISTS = 3
_REFINING_STEPS = 10


@dataclass(frozen=True)
class Start:
    coef: Array
    scale: float
    weights: Floats  # of the sample's rows: 1 for those that the start rests on, 0 for the rest


def robust_start(problem: Problem) -> Start:
    rough = problem.roughly()
    return _trimmed(rough.on(rough.sample.without_instruments()))


def _trimmed(problem: Problem) -> Start:
    sample = problem.sample
    subsets = search.subsets_of(sample)
    found = search.candidates(problem, subsets, search.enough_starts(sample.p), _FINALISTS)
    # The S-scale heeds how many rows a fit explains as well as how closely, so it is the better judge.
    found, scores = replace(subsets, measure=M_SCALE).improve(found, _REFINING_STEPS)
    best = int(np.argmin(scores))
    scale = math.sqrt(subsets.spread(scores[best])) / S_TUNING[sample.parts - 1]
    return _reweighted(problem, subsets.coefficients(found[best]), scale)


def _reweighted(problem: Problem, coef: Array, scale: float) -> Start:
    sample = problem.sample
    guess = Guess(coef, Trimmed(laws.size_quantile(REWEIGHTING, sample.parts)), scale)
    state = irls(problem, guess, max_steps=1)
    weights = sample.weights(replace(state.guess, coef=coef))
    if state.exact:
        return Start(state.guess.coef, 0.0, weights)
    sizes = sample.sizes(state.guess.coef)[weights > 0]
    variance = sizes @ sizes / max(len(sizes) - sample.p, 1) / sample.parts
    return Start(
        state.guess.coef, math.sqrt(variance / laws.trimmed_variance(REWEIGHTING, sample.parts)), weights
    )
