"""A fit without its rows: what is saved of it, and what `load` gives back."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import singledispatch
from typing import Any, Self

from steadfit.core.glm.families import BINOMIAL_LINKS, FAMILIES, Family
from steadfit.regression.inference import wald
from steadfit.regression.inference.error_distribution import ErrorDistribution
from steadfit.regression.inference.estimability import Collinearity
from steadfit.regression.inference.prediction import PredictionRule
from steadfit.regression.inference.spread import Curve, Spread
from steadfit.regression.inputs.description import Description
from steadfit.regression.inputs.weights import WEIGHT_TYPES
from steadfit.regression.results import model_file
from steadfit.regression.results.fitted import Fitted
from steadfit.regression.results.model_file import numbers, plain
from steadfit.regression.results.notes.predictors import FAR
from steadfit.regression.results.summary import summarise
from steadfit.support import arrays
from steadfit.support.checks import check_between
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats
from steadfit.support.words import listed, printable

_FLAGS = ("has_names", "intercept", "has_weights", "has_offset")
_FAR_VALUES = (
    "The fitted table had values far from the rest of their column, which may be codes for missing values. "
    "The notes that quote them are not saved."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedModel:
    """A fit without its rows. Its members mean what they do in a `Fit`."""

    method: str
    names: tuple[str, ...]
    stderr: Floats
    pvalues: Floats
    n: int
    notes: tuple[str, ...]
    _summary: tuple[str, ...]
    _rule: PredictionRule
    _missing_codes: tuple[str, ...] = ()  # those of the fitted file
    _references: Floats | None = None  # as in `Source`

    def __post_init__(self) -> None:
        arrays.freeze(self)
        arrays.freeze(self._rule)

    @classmethod
    def of(cls, fit: Fitted, missing_codes: tuple[str, ...] = ()) -> Self:
        """A method's own tables can list rows, and so are left out of the summary."""
        notes = tuple(dict.fromkeys(_FAR_VALUES if FAR in note else note for note in fit.notes))
        summary = summarise(replace(fit, notes=notes, details=fit.details if fit.family else None), 0)
        return cls(
            method=fit.method,
            names=fit.names,
            stderr=fit.stderr,
            pvalues=fit.pvalues,
            n=fit.n,
            notes=notes,
            _summary=tuple(summary.split("\n")),
            _rule=fit._source.rule(with_distribution=True),
            _missing_codes=missing_codes,
            _references=fit._source.references,
        )

    @property
    def formula(self) -> str | None:
        return self._rule.description.formula

    @property
    def family(self) -> str | None:
        family = self._rule.description.family
        return family.name if family else None

    @property
    def weight_type(self) -> str | None:
        return self._rule.description.weight_type

    @property
    def link(self) -> str | None:
        family = self._rule.description.family
        return family.link_name if family else None

    @property
    def coef(self) -> Array:
        return self._rule.coef

    @property
    def scale(self) -> float:
        return self._rule.scale

    @property
    def dof(self) -> float:
        return self._rule.dof

    def conf_int(self, level: float = 0.95) -> Array:
        """As `Fit.conf_int`."""
        check_between("level", level, 0, 1)
        factors, dof = (1.0, self.dof) if self._references is None else self._references
        return wald.interval(self.coef, self.stderr**2 / factors, dof, level)

    def predict(self, X: Any, *, offset: Any = None, scale: str = "response") -> Array:
        """As `Fit.predict`."""
        return self._rule.predict(X, offset, scale)

    def predict_interval(
        self,
        X: Any,
        level: float = 0.95,
        *,
        kind: str = "prediction",
        weights: Any = None,
        offset: Any = None,
        scale: str = "response",
    ) -> Array:
        """As `Fit.predict_interval`."""
        return self._rule.interval(X, level, kind, weights, offset, scale)

    def summary(self) -> str:
        """The fit's, with a count of the rejected rows in place of their list."""
        return "\n".join(map(printable, self._summary))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As `Fit.save`."""
        description = self._rule.description
        content = {
            "summary": self._summary,
            "method": self.method,
            "n": int(self.n),
            "names": self.names,
            "stderr": plain(self.stderr),
            "pvalues": plain(self.pvalues),
            "notes": self.notes,
            "columns": stored_columns(description.encode, description),
            "missing_codes": self._missing_codes,
            "prediction": _stored_rule(self._rule),
        }
        if self._references is not None:
            content["references"] = plain(self._references)
        model_file.write(path, content)

    def __repr__(self) -> str:
        coef = listed([f"{name}={value:.5g}" for name, value in zip(self.names, self.coef, strict=True)])
        return f"SavedModel({self.method}: {coef})"


@singledispatch
def stored_columns(encoder: object, description: Description) -> dict[str, Any]:
    """A description as plain values. A kind of encoder registers its own way."""
    if encoder is not None or description.encode_offset is not None:
        raise InputError("the fit's columns are made by a function that is no formula, so it cannot be saved")
    empty = dict.fromkeys(("formula", "continuous", "coding", "offsets"))
    return {"response": description.response, "names": description.names or (), **empty}


def read_model(path: str | os.PathLike[str], restored: Callable[[Any], Description]) -> SavedModel:
    """`restored` is the inverse of `stored_columns`."""
    with model_file.reading(path) as content:
        rule = _rule(content["prediction"], restored(content["columns"]))
        if len(content["names"]) != len(rule.coef):
            raise ValueError("its lists differ in length")
        return SavedModel(
            method=str(content["method"]),
            names=tuple(map(str, content["names"])),
            stderr=numbers(content["stderr"], len(rule.coef)),
            pvalues=numbers(content["pvalues"], len(rule.coef)),
            n=int(content["n"]),
            notes=tuple(map(str, content["notes"])),
            _summary=tuple(map(str, content["summary"])),
            _rule=rule,
            _missing_codes=tuple(map(str, content["missing_codes"])),
            _references=numbers(content["references"], 2, len(rule.coef))
            if "references" in content
            else None,
        )


def _stored_rule(rule: PredictionRule) -> dict[str, Any]:
    family = rule.description.family
    return {
        **{name: bool(getattr(rule, name)) for name in _FLAGS},
        **{name: plain(getattr(rule, name)) for name in ("coef", "scale", "dof", "centre", "centred_cov")},
        "aliased": rule.aliased.tolist(),
        "undetermined": rule.undetermined.tolist(),
        "collinearity": rule.collinearity
        and {name: plain(one) for name, one in vars(rule.collinearity).items()},
        "weight_type": rule.description.weight_type,
        "error_law": rule.error_distribution and asdict(rule.error_distribution),
        "family": family and {"name": _stored_name(family), "excess": family.excess},
    }


def _stored_name(family: Family) -> str:
    """Another link stands in place of the family, so that an older reader cannot take it for the logit."""
    return family.name if FAMILIES[family.name].link_name == family.link_name else family.link_name


def _rule(content: dict[str, Any], description: Description) -> PredictionRule:
    flags = {name: bool(content[name]) for name in _FLAGS}
    p = flags["intercept"] + len(description.names or ())
    aliased = numbers(content["aliased"], p) != 0
    k = p - int(aliased.sum())
    if stored := content["family"]:
        family = replace(
            (FAMILIES | BINOMIAL_LINKS)[stored["name"]], excess=tuple(map(float, stored["excess"]))
        )
        description = replace(description, family=family)
    if (weight_type := content.get("weight_type")) not in (None, *WEIGHT_TYPES):
        raise ValueError("its type of weights is unknown")
    return PredictionRule(
        description=replace(description, weight_type=weight_type),
        coef=numbers(content["coef"], p),
        aliased=aliased,
        undetermined=numbers(content["undetermined"], p) != 0,
        centre=numbers(content["centre"], k),
        centred_cov=numbers(content["centred_cov"], k, k),
        scale=float(content["scale"]),
        dof=float(content["dof"]),
        error_distribution=None
        if content["error_law"] is None
        else _error_distribution(content["error_law"], p),
        collinearity=_collinearity(content.get("collinearity"), p, p - k),
        **flags,
    )


def _collinearity(content: dict[str, Any] | None, p: int, q: int) -> Collinearity | None:
    if content is None:
        return None
    return Collinearity(
        numbers(content["centre"], p), numbers(content["relations"], p, q), numbers(content["slack"], q)
    )


def _error_distribution(content: dict[str, Any], p: int) -> ErrorDistribution:
    def line(one: dict[str, Any], x: str, y: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        xs, ys = numbers([one[x], one[y]], 2, len(one[x]) or 1).tolist()
        return tuple(xs), tuple(ys)

    spread = content["spread"]
    curves = tuple(Curve(int(one["variable"]), *line(one, "knots", "values")) for one in spread["curves"])
    if not all(0 <= curve.variable <= p for curve in curves):
        raise ValueError("its spread depends on a column that it lacks")
    return ErrorDistribution(Spread(float(spread["size"]), curves), *line(content, "scores", "quantiles"))
