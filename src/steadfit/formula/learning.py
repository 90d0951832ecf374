"""Learn from the fitted rows how to code each variable: its levels, its contrasts or its basis."""

import itertools
from collections.abc import Mapping

import numpy as np

from steadfit.formula.bases import BASES, Basis, learn_basis
from steadfit.formula.encoding import Encoder, Offsets, _check_size, _Part
from steadfit.formula.expressions import Call, Column, Variable
from steadfit.formula.factors import Factor, level_name
from steadfit.formula.frames import Frame
from steadfit.formula.model import Model, Term
from steadfit.formula.names import listing
from steadfit.formula.variables import Evaluator
from steadfit.support.errors import InputError

_FEW_ROWS = 2  # so few rows say nothing of whether a factor only names them
_MANY_ROWS = 50_000  # with fewer, naming and sorting the levels takes no time


def check_size_early(model: Model, frame: Frame) -> None:
    """The size check on a count of each factor's levels: to name and sort a million takes seconds."""
    columns = {name: frame.series(name) for variable in model.variables for name in variable.columns}
    if len(frame) < _MANY_ROWS:
        return
    for variable in model.variables[1:]:
        node = variable.unwrapped
        if isinstance(node, Column) and (variable.function == "C" or frame.has_words(node.name)):
            complete = np.all([series.notna().to_numpy() for series in columns.values()], axis=0)
            _check_size(len(frame), [(variable.label, columns[node.name][complete].nunique())])


def learn_encoder(model: Model, evaluator: Evaluator) -> Encoder:
    """Find each factor's levels and each basis from the evaluator's rows."""
    levels: dict[Variable, tuple[str, ...]] = {}
    bases: dict[Variable, Basis] = {}
    for variable in dict.fromkeys(itertools.chain(*model.terms)):
        tree, label = variable.tree, variable.label
        if isinstance(tree, Call) and tree.function in BASES:
            x = evaluator.repeated(evaluator.numbers(tree.arguments[0], label))
            with np.errstate(all="ignore"):  # an overflow is reported with the term's columns
                bases[variable] = learn_basis(tree.function, dict(tree.settings), x, label)
        elif isinstance(values := evaluator.values(variable), Factor):
            levels[variable] = _used_levels(variable, values, evaluator.frame)
    terms = tuple(
        tuple(_Part(v, levels.get(v), _is_contrasted(v, term, model, levels), bases.get(v)) for v in term)
        for term in model.terms
    )
    return Encoder(terms, evaluator.standards, evaluator.frame.calendars, evaluator.frame.units)


def learn_offsets(model: Model, evaluator: Evaluator) -> Offsets | None:
    """None if the model has none."""
    terms = tuple((_Part(variable, None, False, None),) for variable in model.offsets)
    return (
        Offsets(Encoder(terms, evaluator.standards, evaluator.frame.calendars, evaluator.frame.units))
        if terms
        else None
    )


def _used_levels(variable: Variable, factor: Factor, frame: Frame) -> tuple[str, ...]:
    levels, n = factor.used, len(factor.codes)
    if len(levels) == n > _FEW_ROWS:
        what = f"{variable.label} has a different level in each of its {n:,} rows"
        _check_size(n, [(variable.label, n)])
        name = variable.columns[0]
        advice = f"For a trend write days({name})" if frame.has_dates(name) else "Leave it out of the formula"
        raise InputError(f"{what}, so a design of {n:,} x {n:,} would fit any data. {advice}")
    return reference_first(variable, levels)


def reference_first(variable: Variable, levels: list[str]) -> tuple[str, ...]:
    settings = dict(variable.tree.settings) if isinstance(variable.tree, Call) else {}
    reference = level_name(settings.get("ref", levels[0]))
    if reference not in levels:
        raise InputError(f"{variable.label} has no level {reference!r}. Its levels are {listing(levels)}")
    return reference, *(level for level in levels if level != reference)


def _is_contrasted(
    variable: Variable, term: Term, model: Model, levels: Mapping[Variable, tuple[str, ...]]
) -> bool:
    """A factor's first level needs no column if earlier terms span the term without that factor.

    Chambers and Hastie's rule, except that only a factor is taken to span its margin: x:z does not span x.
    A factor of one level keeps its column, so that the fit names it as aliased.
    """
    if len(levels.get(variable, ())) <= 1:
        return False
    margin = set(term) - {variable}
    earlier = [()] * model.intercept + list(model.terms[: model.terms.index(term)])
    return any(margin <= set(other) and set(other) - margin <= levels.keys() for other in earlier)
