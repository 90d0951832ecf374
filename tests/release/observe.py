"""What a user sees of the installed steadfit. A release's record and the tests both look through this."""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
from pathlib import Path

import numpy as np
import typer

import steadfit as sf
from steadfit.cli import app, main
from steadfit.pickling import kinds
from steadfit.pickling.layout import Layout
from steadfit.regression.results.saved import SavedModel

NEW_X = np.array([[0.5, -1.0], [2.0, 0.25], [-1.5, 1.0]])
NEW_ROWS = {"x": [0.5, 2.0, -1.5], "z": [-1.0, 0.25, 1.0], "soil": ["clay", "sand", "loam"]}
MT_FILES = ["raw/A.ex", "raw/A.ey", "raw/A.hx", "raw/A.hy", "raw/A.hz"]
RESULT_FILES = (".edi", ".xml", ".zrr", ".j", ".csv")
SETUP = {
    "gains": {"ex": 2.0},
    "units": {"ey": "mV", "hx": "mV"},
    "dipole_lengths": {"ey": 50},
    "azimuths": {"ex": 10, "ey": 100},
    "calibration": {"hx": "coil.txt"},
}
# Of what a result stores, or works out from that by a rule that is not expected to be corrected.
HELD = """coef cov stderr scale dof fitted residuals weights outliers coef_ intercept_ scale_ location
covariance distances location_ covariance_ dist_ change distance standardised periods impedance
impedance_stderr tipper tipper_stderr resistivity phase""".split()  # noqa: SIM905


def run(*arguments):
    """What a command that succeeds prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(arguments)
        except SystemExit as end:
            assert not end.code, arguments
    return printed.getvalue()


def arguments_of(function):
    """Each argument's name, kind and default."""
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]


def public_names():
    """The arguments of each, if it has any."""
    return {
        f"{module.__name__}.{name}": arguments_of(value) if _has_signature(value) else []
        for module in (sf, sf.mt, sf.plots, sf.sklearn)
        for name, value in ((name, getattr(module, name)) for name in module.__all__)
    }


def _has_signature(value):
    return callable(value) and not (isinstance(value, type) and issubclass(value, Exception))


def members(result):
    """The public members, with the arguments of our own methods."""
    own = [kind for kind in type(result).__mro__ if kind.__module__.startswith("steadfit")]
    names = {name for kind in own for name in vars(kind)} | set(getattr(result, "__dict__", ()))
    if dataclasses.is_dataclass(result):
        names |= {field.name for field in dataclasses.fields(result)}
    methods = {name for name in names if inspect.isroutine(getattr(type(result), name, None))}
    return {
        name: arguments_of(getattr(result, name))
        if name in methods and callable(getattr(result, name))
        else []
        for name in sorted(names)
        if not name.startswith(("_", "set_"))
    }


def layouts():
    """Those of the kinds, and of the sections of a fit's state."""
    return kinds.KINDS | {name: one for name, one in vars(kinds).items() if isinstance(one, Layout)}


def commands(command=None, words="steadfit"):
    """Each command's arguments in order, and its flags, with how they take values."""
    command = command or typer.main.get_command(app.build_app())
    found = {words: {"arguments": [], "flags": {}}}
    for one in command.params:
        use = {"values": one.nargs, "required": one.required, "default": repr(one.default)}
        if one.param_type_name == "argument":
            found[words]["arguments"].append(use)
        else:
            use |= {"repeats": one.multiple, "switch": one.is_flag}
            found[words]["flags"] |= dict.fromkeys([*one.opts, *one.secondary_opts], use)
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def _keys(value, above=""):
    if isinstance(value, list):
        return {key for one in value for key in _keys(one, above)}
    if not isinstance(value, dict):
        return set()
    return {key for name, one in value.items() for key in (above + name, *_keys(one, f"{above}{name}."))}


def _header(path):
    lines = Path(path).read_text("utf-8-sig").splitlines()
    return next(csv.reader(line for line in lines if not line.startswith("#")))


def outputs():
    """The keys of each --json object and the columns of each CSV file, from the files in this folder."""
    lines = {
        "fit": ["fit", "table.csv", "y ~ x + z", "--rows", "fit.csv"],
        "distances": ["distances", "table.csv", "x", "z"],
        "views": ["views", "table.csv", "y ~ x + z"],
        "mt info": ["mt", "info", *MT_FILES],
    }
    keys = {name: sorted(_keys(json.loads(run(*line, "--json")))) for name, line in lines.items()}
    run("mt", "process", *MT_FILES, "-o", "site.csv")
    return {"keys": keys, "columns": {"rows file": _header("fit.csv"), "result": _header("site.csv")}}


def values(result):
    """The numbers that a stored result must go on giving."""
    found = {name: getattr(result, name, None) for name in HELD}
    if isinstance(result, sf.Fit | SavedModel | sf.sklearn.RobustRegressor):
        found["predicted"] = result.predict(new_rows(result))
    if isinstance(result, sf.mt.TransferFunction):
        found["rotated"] = result.rotated(30).impedance
    if isinstance(result, sf.mt.Recording):
        for trace in result.traces:
            found[trace.channel] = result[trace.channel][::37]
            if trace.response:
                found[f"{trace.channel} response"] = trace.response(np.array([0.01, 0.3, 2.0]))
    if hasattr(result, "earth"):
        found["truth"] = result.earth.impedance(np.array([1.0, 100.0]))
    return {name: np.array(one) for name, one in found.items() if isinstance(one, np.ndarray | float)}


def new_rows(fit):
    return NEW_ROWS if any("soil" in name for name in getattr(fit, "names", ())) else NEW_X
