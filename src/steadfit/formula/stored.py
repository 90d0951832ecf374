"""A description, with all that its encoders learnt, to plain JSON values and back.

A variable is stored as its tree, whose functions must be the formula language's own. Nothing is run as code.
"""

import math
from typing import Any

import numpy as np

from steadfit.formula.bases import BASES, HIGHEST_DEGREE, Basis
from steadfit.formula.calendars import ORDERS, Calendar, is_zone
from steadfit.formula.encoding import Encoder, Offsets, _Part, _width
from steadfit.formula.expressions import OPERATORS, Call, Column, Node, Setting, Variable
from steadfit.formula.functions import DATES, ELEMENTWISE, OWN_NAMES, SETTINGS
from steadfit.formula.variables import Standards
from steadfit.regression.inputs.description import Description
from steadfit.support.errors import InputError

_DEEPEST = 250  # a variable has no more tokens


def stored(description: Description) -> dict[str, Any]:
    """All but the notes and the rows' labels. A description that has no formula can be stored too."""
    encoder, offsets = description.encode, description.encode_offset
    if not (isinstance(encoder, Encoder | None) and isinstance(offsets, Offsets | None)):
        raise InputError("the fit's columns are made by a function that is no formula, so it cannot be saved")
    return {
        "formula": description.formula,
        "response": description.response,
        "names": list(description.names or ()),
        "continuous": None if description.continuous is None else list(map(bool, description.continuous)),
        "coding": None if encoder is None else _stored_encoder(encoder),
        "offsets": None if offsets is None else _stored_encoder(offsets.encoder),
    }


def restored(content: Any) -> Description:
    """The inverse of `stored`. Anything else is an `InputError`."""
    try:
        return _description(_of(dict, content))
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the coding of the model's columns is damaged: {cause}") from error


def _stored_encoder(encoder: Encoder) -> dict[str, Any]:
    return {
        "terms": [[_stored_part(part) for part in term] for term in encoder.terms],
        "standards": [
            {"of": _stored_node(call), "origin": [float(origin.real), float(origin.imag)], "unit": unit}
            for call, (origin, unit) in encoder.standards.items()
        ],
        "units": dict(encoder.units or {}),
        "dates": {name: dict(vars(calendar)) for name, calendar in (encoder.calendars or {}).items()},
    }


def _stored_part(part: _Part) -> dict[str, Any]:
    content: dict[str, Any] = {"label": part.variable.label, "value": _stored_node(part.variable.tree)}
    if part.levels:
        content |= {"levels": list(part.levels), "contrasted": part.contrasted}
    if part.basis:
        content["basis"] = _stored_basis(part.basis)
    return content


def _stored_node(node: Node) -> Any:
    if isinstance(node, Column):
        return {"column": node.name}
    if isinstance(node, Call):
        settings = {name: list(one) if isinstance(one, tuple) else one for name, one in node.settings}
        return {"function": node.function, "of": list(map(_stored_node, node.arguments)), **settings}
    return {"imaginary": node.imag} if isinstance(node, complex) else node


def _stored_basis(basis: Basis) -> dict[str, Any]:
    options, state = basis.options, basis.state
    if basis.function == "poly":
        recurrence = {name: [float(one[k]) for k in range(len(one))] for name, one in state.items()}
        return {"degree": basis.width, "raw": options["raw"], **recurrence}
    knots = {
        "knots": [float(knot) for knot in (state["lower_bound"], *options["knots"], state["upper_bound"])]
    }
    if basis.function == "bs":
        return {"degree": options["degree"], **knots}
    return {"constraint": np.ravel(state["constraints"]).tolist(), **knots}


def _description(content: dict[str, Any]) -> Description:
    names = tuple(_list(str, content["names"]))
    continuous = None if content["continuous"] is None else tuple(_list(bool, content["continuous"]))
    encoder = None if content["coding"] is None else _encoder(content["coding"])
    _check(continuous is None or len(continuous) == len(names), "its lists differ in length")
    if encoder is not None:
        agrees = sum(map(_width, encoder.terms)) == len(names) and encoder.names == names
        _check(agrees, "its terms do not give its columns")
    _check((encoder is None) == (content["formula"] is None), "it has a formula or terms, but not both")
    return Description(
        names=names,
        response=_of(str | None, content["response"]),
        formula=_of(str | None, content["formula"]),
        continuous=continuous,
        encode=encoder,
        encode_offset=None if content["offsets"] is None else Offsets(_encoder(content["offsets"])),
    )


def _encoder(content: dict[str, Any]) -> Encoder:
    standards: Standards = {}
    for one in _list(dict, content["standards"]):
        (real, imaginary), unit = _numbers(one["origin"]), _number(one["unit"])
        _check(unit > 0, "a scale is not positive")
        standards[_of(Call, _node(one["of"]))] = complex(real, imaginary) if imaginary else real, unit
    terms = tuple(tuple(map(_part, _list(dict, term))) for term in _list(list, content["terms"]))
    _check(all(terms), "a term is empty")
    encoder = Encoder(
        terms,
        standards,
        {name: _calendar(one) for name, one in _of(dict, content["dates"]).items()},
        {name: _of(str, unit) for name, unit in _of(dict, content["units"]).items()},
    )
    _check(encoder.is_complete, "a term lacks its constants")
    return encoder


def _calendar(content: dict[str, Any]) -> Calendar:
    order, zone = _of(str | None, content["order"]), _of(str | None, content["zone"])
    _check(order in (None, *ORDERS), "an order of day and month is unknown")
    _check(zone is None or is_zone(zone), "a time zone is unknown")
    return Calendar(order, zone)


def _part(content: dict[str, Any]) -> _Part:
    variable = Variable(_node(content["value"]), _of(str, content["label"]))
    _check(bool(variable.columns), "a term has no column")
    if variable.function in BASES:
        return _Part(variable, None, False, _basis(str(variable.function), content["basis"]))
    if "levels" not in content and variable.function != "C":
        return _Part(variable, None, False, None)
    levels, contrasted = tuple(_list(str, content["levels"])), _of(bool, content["contrasted"])
    _check(len(set(levels)) == len(levels) > contrasted, "a factor's levels are repeated or too few")
    return _Part(variable, levels, contrasted, None)


def _node(content: Any, depth: int = 0) -> Node:
    _check(depth < _DEEPEST, "a term is nested too deeply")
    if not isinstance(content, dict):
        return content if isinstance(content, str) else _number(content)
    if "column" in content:
        return Column(_of(str, content["column"]))
    if "imaginary" in content:
        return _number(content["imaginary"]) * 1j
    function, ufuncs = _of(str, content["function"]), OPERATORS | ELEMENTWISE
    is_known = function in (*OPERATORS, *OWN_NAMES) and not (depth and function in SETTINGS)
    _check(is_known, f"a formula cannot call {function[:40]!r} there")
    arguments = tuple(_node(one, depth + 1) for one in _of(list, content["of"]))
    _check(
        len(arguments) == (ufuncs[function].nin if function in ufuncs else 1), "a call has wrong arguments"
    )
    _check(function not in DATES or isinstance(arguments[0], Column), "a date is no column")
    names = sorted(content.keys() & SETTINGS.get(function, ()))
    return Call(function, arguments, tuple((name, _setting(content[name])) for name in names))


def _setting(content: Any) -> Setting:
    if isinstance(content, list):
        return tuple(_numbers(content))
    return content if isinstance(content, str) else _number(content)


def _basis(function: str, content: dict[str, Any]) -> Basis:
    degree = 1 if function == "ns" else _of(int, content["degree"])
    _check(1 <= degree <= HIGHEST_DEGREE, "a degree is out of range")
    if function == "poly":
        if _of(bool, content["raw"]):
            return Basis(function, degree, {"degree": degree, "raw": True}, {})
        alpha, norms = _numbers(content["alpha"]), _numbers(content["norms2"])
        _check(
            len(alpha) == len(norms) - 1 == degree and min(norms) > 0, "a polynomial's constants are wrong"
        )
        recurrence = {"alpha": dict(enumerate(alpha)), "norms2": dict(enumerate(norms))}
        return Basis(function, degree, {"degree": degree, "raw": False}, recurrence)
    low, *inner, high = knots = _numbers(content["knots"])
    _check(knots == sorted(set(knots)), "a spline's knots are out of order")
    state: dict[str, Any] = {"lower_bound": low, "upper_bound": high}
    if function == "bs":
        state["knots"] = [low] * degree + knots + [high] * degree
        return Basis(function, degree + len(inner), {"knots": inner, "degree": degree}, state)
    constraint = _numbers(content["constraint"])
    _check(bool(inner) and len(constraint) == len(knots), "a spline's constants do not match its knots")
    state |= {"constraints": np.array([constraint]), "cyclic": False, "knots": knots}
    return Basis(function, degree + len(inner), {"knots": inner, "constraints": "center"}, state)


def _check(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _of(kind: Any, value: Any) -> Any:
    _check(isinstance(value, kind), "a value is of the wrong type")
    return value


def _list(kind: type, values: Any) -> list[Any]:
    return [_of(kind, value) for value in _of(list, values)]


def _number(value: Any) -> float:
    _check(math.isfinite(_of(int | float, value)), "a number is not finite")
    return float(value)


def _numbers(values: Any) -> list[float]:
    return [_number(value) for value in _of(list, values)]
