"""`steadfit fit`: a table and a formula to a robust fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadfit.cli.common import (
    Decimal,
    Encoding,
    Formula,
    Json,
    Seed,
    Sheet,
    TableFile,
    Threads,
    naming,
    print_json,
    print_text,
    say,
)
from steadfit.cli.tables import frame_for, output_path

if TYPE_CHECKING:
    from steadfit.regression.result import Fit

JSON_VERSION = 1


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
        ),
    ] = "bi",
    as_json: Json = False,
    weights: Annotated[
        str | None, typer.Option("--weights", metavar="COLUMN", help="The column of prior weights.")
    ] = None,
    rows: Annotated[
        Path | None,
        typer.Option("--rows", metavar="CSV", help="Write each row's fit, weights and influence."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="HTML", help="Write a page with findings and plots.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Fit a robust regression to a table.

    Prints the coefficients, then the rejected rows, each with its reason: residual, leverage or both.
    """
    from steadfit.formula import fit_formula
    from steadfit.tables.reading import read_table

    rows = rows and output_path(rows, file, ".csv")
    report = report and output_path(report, file, ".html", ".htm")
    table = read_table(file, sheet=sheet, decimal=decimal, encoding=encoding)
    frame = frame_for(table, formula, weights)
    with naming(table.source):
        fit = fit_formula(formula, frame, method, weights=weights, seed=seed, threads=threads)
        if rows or report:
            _write(fit, rows, report, threads)
    if as_json:
        print_json(_as_json(fit, formula))
    else:
        print_text(fit.summary())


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


def _as_json(fit: "Fit", formula: str) -> dict[str, Any]:
    (outliers,), (dropped,) = fit.outliers.nonzero(), fit.dropped.nonzero()
    return {
        "version": JSON_VERSION,
        "formula": formula,
        "method": fit.method,
        "n": fit.n,
        "names": fit.names,
        "coef": fit.coef,
        "stderr": fit.stderr,
        "pvalues": fit.pvalues,
        "dof": fit.dof,
        "scale": fit.scale,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "outliers": outliers + 1,
        "outlier_reasons": fit.reasons[outliers],
        "outlier_labels": None if fit.labels is None else [str(fit.labels[row]) for row in outliers],
        "dropped": dropped + 1,
        "aliased": fit.aliased,
        "notes": fit.notes,
    }
