"""All that is known of the pickles of 0.1 and 0.2, which hold the attributes of private classes.

Each old object is turned into a state of version 1, and restored from that. So this module follows neither
the classes nor later versions of the format: those are the business of `kinds.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from types import MethodType
from typing import Any, NoReturn

from steadfit.pickling import restore
from steadfit.pickling.kinds import ERROR_RULES, FAMILY_ROWS, KINDS, ROWS
from steadfit.pickling.layout import located

State = Mapping[str, Any]

# The kind of each class, by its old module.
_KINDS = {
    "core.block": {"Guess": "coefficients"},
    "core.families": {"Binomial": "binomial", "Poisson": "poisson", "Gamma": "gamma"},
    "core.irls": {"State": "iteration"},
    "core.losses": {
        "Square": "square",
        "Huber": "huber",
        "Bisquare": "bisquare",
        "Andrews": "andrews",
        "Hampel": "hampel",
        "Thomson": "thomson",
        "Trimmed": "trimmed",
        "SkippedBisquare": "skipped bisquare",
    },
    "core.qq": {"QQ": "qq"},
    "core.sandwich": {"Sandwich": "sandwich"},
    "core.solve": {"Solution": "weighted solution"},
    "covariance.estimate": {"Metric": "metric"},
    "covariance.hyperplane": {"Hyperplane": "hyperplane"},
    "covariance.result": {"RobustCovariance": "robust covariance"},
    "covariance.scatter": {"Scatter": "scatter"},
    "diagnostics.diagnose": {"Diagnostics": "diagnostics"},
    "diagnostics.distances": {"DD": "dd", "Line": "dd line"},
    "diagnostics.influence": {"Influence": "influence", "Deletion": "deletion", "WeightPath": "weight path"},
    "diagnostics.smoother": {"Curve": "smooth curve"},
    "diagnostics.views": {"TrimmedViews": "trimmed views", "View": "view"},
    "formula.bases": {"Basis": "basis"},
    "formula.calendars": {"Calendar": "calendar"},
    "formula.encoding": {"Encoder": "coding", "_Part": "coded variable", "Offsets": "offset coding"},
    "formula.expressions": {"Variable": "variable", "Call": "call", "Column": "column"},
    "mt.calibration.table": {"Chain": "response chain", "Table": "response table"},
    "mt.derived.phase_tensor": {"PhaseInvariants": "phase invariants"},
    "mt.earth": {"Earth": "earth"},
    "mt.inspection": {
        "Inspection": "inspection",
        "Laws": "band distributions",
        "Conditions": "band conditions",
    },
    "mt.joining": {"Joined": "joined samples"},
    "mt.readers.adu": {"BoardFilter": "board filter"},
    "mt.readers.binary": {"Mapped": "mapped samples"},
    "mt.readers.filters": {"Gain": "gain", "PolesAndZeros": "poles and zeros", "_Stages": "stages"},
    "mt.readers.joining": {"Joined": "joined samples"},
    "mt.readers.mth5": {"Stored": "hdf5 samples"},
    "mt.readers.orange_box": {"_Channel": "orange box samples"},
    "mt.readers.packed": {"Packed": "packed samples"},
    "mt.readers.responses": {"Digital": "digital filter"},
    "mt.recording": {"Recording": "recording"},
    "mt.resample": {"Resampled": "resampled samples"},
    "mt.simulate": {"Simulation": "simulation"},
    "mt.sounding": {"SkippedPeriod": "skipped period"},
    "mt.stage": {"Delay": "delay", "Stage": "stage"},
    "mt.synthetic.earth": {"Earth": "earth"},
    "mt.synthetic.simulate": {"Simulation": "simulation"},
    "mt.timing.resample": {"Resampled": "resampled samples"},
    "mt.timing.retime": {"Nearest": "nearest samples"},
    "mt.trace": {"Trace": "trace", "View": "part of samples"},
    "mt.transfer": {"TransferFunction": "transfer function", "SkippedPeriod": "skipped period"},
    "regression.anova": {"Anova": "anova"},
    "regression.bounded_influence": {"BoundedInfluence": "bi", "BoundedInfluenceDetails": "bi details"},
    "regression.cbi.anova": {"Anova": "cbi anova"},
    "regression.cbi.details": {"CBIDetails": "cbi details"},
    "regression.cbi.method": {"CBI": "cbi"},
    "regression.description": {"Description": "description"},
    "regression.error_choice": {"ErrorChoice": "choice of errors"},
    "regression.glm.details": {"FamilyDetails": "family details"},
    "regression.glm.errors": {"FamilyErrors": "family errors"},
    "regression.gm": {"GM": "gm"},
    "regression.inference": {"WaldTest": "wald test"},
    "regression.inputs": {"Inputs": "data"},
    "regression.lts": {"LTS": "lts", "LTSDetails": "lts details"},
    "regression.m": {"M": "m"},
    "regression.mm": {"S": "s", "MM": "mm", "MMDetails": "mm details"},
    "regression.ols": {"LeastSquares": "ols"},
    "regression.partitioned": {"Partitioned": "dask data"},
    "regression.per_row": {"Rejections": "rejections"},
    "regression.prediction": {"ErrorLaw": "error distribution"},
    "regression.result": {"Fit": "fit"},
    "regression.rule": {"PredictionRule": "prediction"},
    "regression.saved": {"SavedModel": "saved model"},
    "regression.spread": {"Spread": "spread", "Curve": "spread curve"},
    "sklearn": {
        "RobustRegressor": "sklearn regressor",
        "RobustClassifier": "sklearn classifier",
        "RobustCovariance": "sklearn covariance",
    },
    "support.findings": {"Finding": "finding"},
    "survey.run": {"SurveyResult": "survey result"},
}
# Names whose objects are only read for their attributes, and functions of Dask graphs that are made anew.
_PARTS = {
    "core.block": "Block",
    "core.codes": "Gap",
    "core.dask_rows": "DaskRows Partition _itself _on_one_thread",
    "core.families": "Family",
    "core.leverage": "Hat",
    "core.mallows": "Ellipsoid",
    "core.problem": "Problem",
    "core.rows": "LoadedRows MemoryRows",
    "diagnostics.influence": "_Refitter",
    "diagnostics.one_step": "Newton",
    "diagnostics.refit": "_Refitter",
    "regression.bounded_influence": "_Rounds",
    "regression.estimate": "Estimate",
    "regression.fitted": "Source",
    "regression.method": "Outcome",
    "regression.partitioned": "_block _from _judge _open _verdicts",
    "regression.result": "Source",
}
# Public functions and exceptions, which pickle by the module that defined them.
_PUBLIC = {
    "core.errors": "ConvergenceWarning InputError SteadfitWarning",
    "covariance.robust": "robust_cov",
    "diagnostics.diagnose": "diagnose",
    "diagnostics.distances": "dd",
    "diagnostics.influence": "influence",
    "diagnostics.views": "trimmed_views",
    "formula.fitting": "fit_formula",
    "formula.loading": "load",
    "mt.export": "export",
    "mt.process": "process",
    "mt.readers": "read",
    "mt.results": "read_result",
    "mt.simulate": "simulate",
    "mt.synthetic.simulate": "simulate",
    "plots.case_influence": "influence weight_path",
    "plots.clusters": "dendrogram weights",
    "plots.diagnostics": "hat_qq outlier_map residual_power residual_qq",
    "plots.distances": "dd",
    "plots.partial": "partial_residual partial_residuals residuals",
    "plots.station": "transfer_function",
    "plots.transfer": "phase resistivity tipper transfer_function",
    "plots.views": "inverse_response trimmed_views view",
    "regression.fitting": "fit",
    "regression.nested": "compare",
    "report.regression": "write_report",
    "support.errors": "ConvergenceWarning InputError SteadfitWarning",
    "survey.run": "run_survey",
}
# The rest, each with its present place.
_OTHERS = {
    "core.family_block:FamilyBlock": "pickling.released:_FamilyRows",
    "core.jackknife:jackknife": ERROR_RULES["jackknife"],
    "core.sandwich:sandwich": "pickling.released:_SandwichOfS",
    "core.uncertainty:asymptotic": ERROR_RULES["asymptotic"],
    "core.uncertainty:classical": ERROR_RULES["classical"],
    "plots.style:_Figure": "plots.style:_Figure",
    "regression.cbi.anova:errors": ERROR_RULES["cbi"],
    "regression.equations:Equations": "pickling.released:_Equations",
    "regression.glm.methods:_Settled": "pickling.released:_Settled",
    "regression.glm.separation:SeparationError": "regression.glm.separation:SeparationError",
    "regression.lts:_gaussian_errors": ERROR_RULES["lts"],
}

# What 0.1 lacked, by kind or by section of a fit's state.
_LACKING: dict[str, State] = {
    "bi": {"far_rows": None},
    "coding": {"calendars": None, "units": None},
    "data": {"offset": None},
    "description": {"notes": (), "encode_offset": None, "family": None, "classes": None},
    "earth": {"distortion": ((1.0, 0.0), (0.0, 1.0))},
    "inspection": {"conditions": ()},
    "skipped period": {"code": "other"},
    "sklearn regressor": {"family": None},
    "trace": {"stages": (), "undone": (), "fault": None, "remedy": None, "chopper": None},
    "transfer function": {"repairs": None, "findings": ()},
    "design": {"most_steps": 1000},
    "estimate": {"narrower": None, "groups": None, "is_separated": False},
    "outcome": {"classical": None},
    "rows": {"places": None, "is_bounded": False, "offset": None, "trials": None},
    "source": {"own_sample": None},
}
_RENAMED = {"trust": "leverage_weights", "stretch": "residual_factors", "doors": "checks"}  # since 0.1
# Cached values, and what only the notes of a new fit needed.
_UNUSED = {
    "design": ("_roundings",),
    "estimate": ("loose",),
    "outcome": ("gaps",),
    "source": ("error_law",),
    "trace": ("span",),
}


def _modules() -> dict[str, set[str]]:
    names = [(module, name) for module, kinds in _KINDS.items() for name in kinds]
    names += [(module, name) for one in (_PARTS, _PUBLIC) for module in one for name in one[module].split()]
    names += [(path.partition(":")[0], path.partition(":")[2]) for path in _OTHERS]
    modules: dict[str, set[str]] = {}
    for module, name in names:
        modules.setdefault(module, set()).add(name)
        while module := module.rpartition(".")[0]:
            modules.setdefault(module, set())
    return modules


MODULES = _modules()  # each old module and package, with the names that a pickle may seek in it


def kind_of(path: str) -> str | None:
    """Of the class that was "module:name"."""
    module, _, name = path.partition(":")
    return _KINDS.get(module, {}).get(name)


def successor(path: str) -> Any:
    """What unpickles in place of "module:name", now that the module has no such name."""
    module, _, name = path.partition(":")
    if kind := kind_of(path):
        return located(KINDS[kind].home) if kind in KINDS else _retired(kind)
    if name in _PUBLIC.get(module, "").split():
        package = module.partition(".")[0]
        return located(f"{package if package in ('mt', 'plots') else ''}:{name}")
    return located(_OTHERS[path]) if path in _OTHERS else _Attributes


def opened(kind: str, attributes: State) -> Any:
    """Today's value for an old object's attributes."""
    state = _state(kind, attributes)
    return _CONVERTERS[kind](state) if kind in _CONVERTERS else restore(kind, 1, state)


def become(blank: object, kind: str, attributes: State) -> None:
    """Pickle has made the object already, so it must be changed in place."""
    value = opened(kind, attributes)
    vars(blank).update(vars(value))
    object.__setattr__(blank, "__class__", type(value))


def defaults(kind: str) -> dict[str, Any]:
    """The attributes that a pickle may lack, for an object that is not rebuilt from a state."""
    layout = KINDS[kind]
    values = {**layout.added, **_LACKING.get(kind, {})}
    return {attribute: values[name] for name, attribute in layout.attributes.items() if name in values}


@cache
def _retired(kind: str) -> type:
    def take_attributes(self: object, attributes: State) -> None:
        become(self, kind, attributes)

    return type("Retired", (), {"__setstate__": take_attributes})


class _Attributes:
    """It holds what pickle gives it."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this part of a pickle of steadfit 0.1 or 0.2 has no {name!r}")


class _FamilyRows(_Attributes):
    @classmethod
    def of(cls) -> None:
        """Dask's rows name it among their changes. A state of version 1 has the family instead."""


class _SandwichOfS(_Attributes):
    """A function of 0.1, to which S and MM fits bound their `s_guess`."""


def _state(kind: str, attributes: State) -> dict[str, Any]:
    """The stored names of version 1 are the attributes of 0.2, without a leading underscore."""
    used = (name for name in attributes if name not in _UNUSED.get(kind, ()))
    return {**_LACKING.get(kind, {})} | {_RENAMED.get(one, one.lstrip("_")): attributes[one] for one in used}


def _fit(state: dict[str, Any]) -> Any:
    source = _state("source", vars(state["source"]))
    estimate = _state("estimate", vars(source.pop("estimate")))
    outcome = _state("outcome", vars(estimate.pop("outcome")))
    design = _state("design", vars(outcome.pop("problem")))
    rows, sample, own = design.pop("rows"), _rows(design.pop("sample")), source.pop("own_sample")
    source["data"], outcome["iteration"] = source.pop("given"), outcome.pop("state")
    estimate.setdefault("choice", restore("choice of errors", 1, {"kind": None, "lags": None}))
    if getattr(rule := outcome["errors"], "func", None) is _SandwichOfS:
        settings = {"m_scale": True, "cut": None, "secant": 0.0, "flattest": 0.25, "widening": 1.0}
        outcome["errors"] = restore("sandwich", 1, settings | rule.keywords)
    if hasattr(rows, "blocks"):
        state |= {"rows": _rows(*rows.blocks), "lengths": tuple(len(one.y) for one in rows.blocks)}
    else:
        shared = {name: sample[name] for name in ("centre", "is_bounded", "family") if name in sample}
        state |= {"rows": shared, "lengths": None, "row_weights": _weighing(rows.changes)}
    state |= {"source": source, "estimate": estimate, "outcome": outcome, "design": design, "sample": sample}
    state["own_sample"] = None if own is None else _rows(own)
    return restore("fit", 1, {name: one for name, one in state.items() if not hasattr(one, "__dask_graph__")})


def _rows(*blocks: _Attributes) -> dict[str, Any]:
    """The columns of the blocks, end to end."""
    import numpy as np

    first, *others = (_state("rows", vars(one)) for one in blocks)
    per_row = (name for name, one in first.items() if isinstance(one, np.ndarray) and name != "centre")
    return first | {
        name: np.concatenate([one[name] for one in (first, *others)]) for name in per_row if others
    }


def _data(state: dict[str, Any]) -> Any:
    state["rows"] = _rows(state.pop("block"))
    return restore("data", 1, state)


def _dask_data(state: dict[str, Any]) -> Any:
    partitions = state["rows"].partitions
    state["rows"], state["arguments"] = _rows(state.pop("block")), state.pop("checks")[0].args[0]
    state["chunks"], state["counts"] = [one.chunks for one in partitions], [one.n for one in partitions]
    return restore("dask data", 1, state)


def _influence(state: dict[str, Any]) -> Any:
    state["fit"] = vars(state.pop("refitter"))["fit"]
    return restore("influence", 1, state)


def _stages(state: dict[str, Any]) -> Any:
    """0.1 held a trace's responses as a list."""

    def chained(first: Any, second: Any) -> Any:
        return restore("response chain", 1, {"first": first, "second": second})

    return reduce(chained, state["stages"], restore("gain", 1, {"factor": 1.0}))


_CONVERTERS = {
    "fit": _fit,
    "data": _data,
    "dask data": _dask_data,
    "influence": _influence,
    "stages": _stages,
}


# A large fit of Dask arrays holds no weights, but the functions that give a block its own.


def _weighing(changes: Sequence[Any]) -> Callable[[Any], Any]:
    """A state of version 1 may have such a function in place of its `row_weights`."""
    if any(
        getattr(one, "__name__", "") in ("weighted", "with_leverage_weights", "with_trust") for one in changes
    ):
        # These are local functions, which cloudpickle wrote and pickle refused.
        return partial(replace, leverage_weights=_LostWeights())
    methods: State = {"weighted": _Equations.weighted, "applied": _Settled.applied}
    bound = (one for one in changes if isinstance(getattr(one, "func", None), MethodType))
    kept = [
        partial(methods[one.func.__name__], one.func.__self__, *one.args)
        for one in bound
        if one.func.__name__ in methods
    ]
    return partial(_changed, kept)


def _changed(changes: Sequence[Any], block: Any) -> Any:
    return reduce(lambda rows, change: change(rows), changes, block)


class _LostWeights:
    """It stands for a block's weights, so that a pass which needs only the residuals still runs."""

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise located(":InputError")(
            "this fit of Dask arrays was stored with code of an earlier steadfit for its leverage weights. "
            "It predicts and gives its summary; for anything more, fit it again"
        )


class _Equations(_Attributes):
    def weighted(self, ellipsoid: _Attributes, block: Any) -> Any:
        """With the leverage weights of the default of 0.2."""
        import numpy as np
        from scipy.special import betaincinv

        layout = FAMILY_ROWS if hasattr(block, "family") else ROWS
        rows = layout.state(block)
        weights, parts = np.ones(len(rows["y"])), 1 + np.iscomplexobj(rows["y"])
        n, intercept = ellipsoid.rows, ellipsoid.intercept
        if ellipsoid.metric.size and n > (m := ellipsoid.metric.shape[1] + intercept) + 1:
            share = betaincinv((m - intercept) * parts / 2, (n - m) * parts / 2, self.leverage_quantile)
            cutoff = self.leverage_cutoff or 5 * (intercept + (n - intercept) * share) / m
            bound = cutoff * m
            weights = bound / np.maximum(_squared_distances(ellipsoid, rows) + intercept, bound)
        for gap in self.gaps:
            if gap.is_code:
                weights[(rows["x"][:, gap.column] >= gap.low) & (rows["x"][:, gap.column] <= gap.high)] = 0
        if self.bulk:
            weights[_squared_distances(self.bulk[0], rows) > self.bulk[1]] = 0
        return layout.build(rows | {"leverage_weights": weights})


def _squared_distances(ellipsoid: _Attributes, rows: State) -> Any:
    import numpy as np

    if not ellipsoid.metric.size:
        return np.zeros(len(rows["y"]))
    table, centre = rows["x"] if rows["z"] is None else rows["z"], rows["centre"]
    if rows["intercept"]:
        table = np.column_stack([np.ones(len(table)), table])
        table = table - (centre[: table.shape[1]] if rows["z"] is None else centre[-table.shape[1] :])
    with np.errstate(over="ignore", invalid="ignore"):
        return np.fmin((np.abs(table @ ellipsoid.metric) ** 2).sum(axis=1), 1e100)


class _Settled(_Attributes):
    def applied(self, dispersion: float, block: Any) -> Any:
        """With the rows marked that a family's default of 0.2 rejected."""
        from steadfit.regression.glm.gross_errors import tails

        return replace(block, gross=tails(block, self.state, dispersion) <= self.threshold)
