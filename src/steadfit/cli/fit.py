"""`steadfit fit`: a table and a formula to a robust fit."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadfit.cli.common import (
    Decimal,
    Encoding,
    Formula,
    Json,
    Missing,
    Scheduler,
    Seed,
    Sheet,
    TableFile,
    Threads,
    far_rows_option,
    option,
    print_json,
    print_text,
    say,
)
from steadfit.cli.fit_json import fit_as_json
from steadfit.cli.tables import columns_for, frame_for, output_path, protect_table, trials_in
from steadfit.support.errors import InputError, naming

if TYPE_CHECKING:
    from steadfit.regression.methods.method import Method
    from steadfit.regression.results.fit import Fit

MODEL, ERRORS, WRITING = "The model", "Standard errors", "What to write"


def command(
    file: TableFile,
    formula: Formula,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="NAME",
            help="bi (bounded influence), ols, huber, bisquare, andrews, hampel, thomson, mallows, "
            "schweppe, lts, s, mm or cbi.",
            rich_help_panel=MODEL,
        ),
    ] = "bi",
    far_rows: Annotated[str | None, far_rows_option(MODEL)] = None,
    family: Annotated[
        str | None,
        option(
            "NAME",
            "binomial for a yes/no response, poisson for counts, quasipoisson for rates and amounts from "
            "zero, or gamma for positive amounts. Default: a linear model.",
            MODEL,
        ),
    ] = None,
    trials: Annotated[
        str | None,
        option("COLUMN", "For binomial counts of successes, the trials: a column or one number.", MODEL),
    ] = None,
    as_json: Json = False,
    weights: Annotated[
        str | None,
        typer.Option(
            "--weights", metavar="COLUMN", help="The column of prior weights.", rich_help_panel=MODEL
        ),
    ] = None,
    instruments: Annotated[
        list[str] | None,
        option("COLUMNS", "Instruments, as in z1,z2. Also name each predictor that is its own.", MODEL),
    ] = None,
    errors: Annotated[
        str | None,
        option(
            "KIND",
            "sandwich, jackknife, classical, or hac for rows in order of time. Default: the method's own.",
            ERRORS,
        ),
    ] = None,
    lags: Annotated[
        int | None, option("N", "For hac, how many periods apart errors may be correlated.", ERRORS)
    ] = None,
    groups: Annotated[
        str | None, option("COLUMN", "Rows with the same value here may have correlated errors.", ERRORS)
    ] = None,
    save: Annotated[Path | None, option("JSON", "Write the model, for steadfit predict.", WRITING)] = None,
    rows: Annotated[
        Path | None, option("CSV", "Write each row's fit, weights and influence.", WRITING)
    ] = None,
    report: Annotated[Path | None, option("HTML", "Write a page with findings and plots.", WRITING)] = None,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    threads: Threads = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    na: Missing = None,
    encoding: Encoding = None,
    weight_type: Annotated[
        str | None,
        option(
            "KIND",
            "What the weights are: precision (1/variance), frequency (counts of identical rows) or sampling "
            "(survey weights).",
            MODEL,
        ),
    ] = None,
    link: Annotated[
        str | None, option("NAME", "For the binomial family: logit (the default), probit or cloglog.", MODEL)
    ] = None,
    time: Annotated[
        str | None, option("COLUMN", "Numbers or dates that order the rows for hac, within groups.", ERRORS)
    ] = None,
) -> None:
    """Fit a robust regression to a table.

    Prints the coefficients, then the rejected rows, each with its reason: residual, leverage or both.
    FILE may be a folder of Parquet files, of any size.
    """
    from steadfit.regression.options import configured_method

    rows = rows and output_path(rows, ".csv")
    report = report and output_path(report, ".html", ".htm")
    save = save and output_path(save, ".json")
    protect_table(file, rows, report, save)
    chosen = method if far_rows is None else configured_method(method, far_rows=far_rows)
    _check_errors(errors, lags, groups, time)
    _check_weight_type(weight_type, weights, errors)
    family = _checked_family(family, trials, link)
    running: dict[str, Any] = {
        "family": family,
        "link": link,
        "seed": seed,
        "threads": threads,
        "errors": errors,
        "lags": lags,
        "weight_type": weight_type,
    }
    with ExitStack() as stack:
        if os.path.isdir(file):  # noqa: PTH112 (Path's raises for a name too long)
            if rows or report or sheet:
                raise InputError(f"{file}: is a folder, and --rows, --report and --sheet need a single file")
            if groups or instruments:
                raise InputError(f"{file}: is a folder, and --groups and --instruments need a single file")
            if time:
                raise InputError(f"{file}: is a folder, and --time needs a single file")
            if scheduler:
                from steadfit.support.cluster import computing_on

                stack.enter_context(computing_on(scheduler, say))
            fit = _fit_folder(Path(file), formula, chosen, weights, trials, decimal, na, running)
        elif scheduler:
            raise InputError(f"{file}: is not a folder. --scheduler serves a folder of Parquet files")
        else:
            from steadfit.formula import fit_formula
            from steadfit.tables.reading import read_table

            table = read_table(file, sheet=sheet, decimal=decimal, encoding=encoding).with_missing(na)
            listed = _listed(instruments or [], table.names)
            counts = trials_in(table.source, table.names, trials)
            frame = frame_for(
                table, formula, weights, groups, listed, family=family, trials=counts, time=time
            )
            with naming(table.source):
                fit = fit_formula(
                    formula,
                    frame,
                    chosen,
                    weights=weights,
                    groups=groups,
                    instruments=listed or None,
                    trials=counts,
                    time=time,
                    **running,
                )
                if rows or report:
                    _write(fit, rows, report, threads)
        if save:
            _save(fit, save, na)
            say(f"Wrote {save}")
        if as_json:
            print_json(fit_as_json(fit, formula))
        else:
            print_text(fit.summary())


def _check_errors(errors: str | None, lags: int | None, groups: str | None, time: str | None) -> None:
    """Before the file is read, and in the words of the command."""
    from steadfit.regression.inference.error_choice import ErrorChoice

    try:
        ErrorChoice.checked(errors, lags, grouped=groups is not None, timed=time is not None)
    except InputError as error:
        text = re.sub(r'errors="(\w+)"', r"--errors \1", str(error)).replace("without time", "without --time")
        raise InputError("--" + text.removeprefix("--")) from error


def _check_weight_type(weight_type: str | None, weights: str | None, errors: str | None) -> None:
    from steadfit.regression.inputs.weights import resolve_weight_type

    try:
        resolve_weight_type(weight_type, has_weights=weights is not None, errors=errors and errors.lower())
    except InputError as error:
        words = re.sub(r'errors="(\w+)"', r"--errors \1", str(error))
        raise InputError(words.replace("weight_type", "--weight-type")) from error


def _checked_family(family: str | None, trials: str | None, link: str | None) -> str | None:
    from steadfit.formula.fitting import family_name

    name = family_name(family, None, link)
    if trials is not None and name != "binomial":
        raise InputError("--trials goes with --family binomial; give both, or neither")
    return name


def _listed(texts: list[str], columns: Sequence[str]) -> list[str]:
    """Commas part the names, unless a column has the whole text for its name."""
    return [name.strip() for text in texts for name in ([text] if text in columns else text.split(","))]


def _fit_folder(
    path: Path,
    formula: str,
    method: "str | Method",
    weights: str | None,
    trials: str | None,
    decimal: str | None,
    na: list[str] | None,
    running: dict[str, Any],
) -> "Fit":
    from steadfit.formula.partitioned import Piece, partitioned_design
    from steadfit.regression.fitting import fit_described, resolve_method
    from steadfit.tables.formats.folder import read_folder

    settings, folder = resolve_method(method), read_folder(path)
    used, factors = columns_for(folder.source, folder.names, formula, weights)
    weights, counts = used[-1] if weights else None, trials_in(folder.source, folder.names, trials)
    used += [counts] if isinstance(counts, str) else []
    pieces = [
        Piece(part.source, partial(part.frame, used, factors, decimal, na), part.n) for part in folder.parts
    ]
    data, prior = partitioned_design(formula, pieces, weights, family=running["family"], trials=counts)
    return fit_described(
        data.X,
        data.y,
        data.description,
        settings,
        intercept=data.intercept,
        weights=prior,
        trials=data.trials,
        offset=data.offset,
        **running,
    )


def _save(fit: "Fit", path: Path, na: list[str] | None) -> None:
    from steadfit.regression.results.saved import SavedModel
    from steadfit.tables.cells.codes import listed_codes

    SavedModel.of(fit, listed_codes(na or (), decimal_commas=False)).save(path)


def _write(fit: "Fit", rows: Path | None, report: Path | None, threads: int | None) -> None:
    from steadfit.diagnostics.influence import influence

    effects = influence(fit, threads=threads)
    if report:
        from steadfit.report import page, regression

        page.save(regression.render(fit, effects), report)
        say(f"Wrote {report}")
    if rows:
        from steadfit.report.rows import write_rows

        write_rows(fit, effects, rows)
        say(f"Wrote {rows}")
