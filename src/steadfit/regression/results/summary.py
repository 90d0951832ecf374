"""A fit as text."""

import html
from collections.abc import Sequence

import numpy as np

from steadfit.regression.inference.goodness import quartiles
from steadfit.regression.results.fitted import Fitted
from steadfit.regression.results.notes.weights import weight_meaning
from steadfit.regression.results.partitioned import is_lazy
from steadfit.regression.results.per_row import REASONS, Rejections
from steadfit.support.arrays import row_name
from steadfit.support.checks import check_count
from steadfit.support.words import Table, aligned, counted, number, p_value, printable, rounded

DESCRIBED = "This fit "  # begins the note that says what an alternative is
SEVERAL_FITS = "The data support more than one fit."

_FAMILY_TITLES = {"bi": "Bounded influence", "huber": "Robust quasi-likelihood", "ols": "Maximum likelihood"}


def summarise(fit: Fitted, max_rows: int | None) -> str:
    if max_rows is not None:
        check_count("max_rows", max_rows, 0)
    sections = [
        heading(fit),
        aligned(coefficient_table(fit)),
        *(table.lines() for table in term_tables(fit)),
        [goodness_line(fit), *totals_lines(fit)],
        [printable(f"Note: {note}") for note in fit.notes],
        *(table.lines() for table in alternative_tables(fit)),
        *(table.lines() for table in method_tables(fit, max_rows)),
        _rejections(fit, max_rows),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def as_html(fit: Fitted) -> str:
    """For a notebook."""
    parts = [
        _html_lines(heading(fit)),
        _html_table(coefficient_table(fit)),
        _html_lines([goodness_line(fit), *fit.notes, _rejections(fit, 0)[0]]),
    ]
    for table in alternative_tables(fit):
        parts += [_html_lines([f"{table.title}:", *alternative_lines(fit)]), _html_table(table.cells)]
    return "".join(parts)


def _html_lines(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(html.escape, lines))}</p>"


def _html_table(cells: Sequence[Sequence[str]]) -> str:
    header, *rows = ([html.escape(cell) for cell in row] for row in cells)
    lines = [
        "<th>" + "</th><th>".join(header) + "</th>",
        *("<td>" + "</td><td>".join(row) + "</td>" for row in rows),
    ]
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"


def heading(fit: Fitted) -> list[str]:
    source = fit._source
    description, block = source.given.description, source.given.block
    extras = [
        text
        for text, given in (
            ("instruments", block.z),
            ("prior weights", block.prior),
            ("an offset", block.offset),
        )
        if given is not None
    ]
    title = f"{_FAMILY_TITLES[fit.method]}, {fit.family} family" if fit.family else source.settings._title
    title += f", {fit.link} link" * (fit.link in ("probit", "cloglog"))
    title += f", with {' and '.join(extras)}" if extras else ""
    spread = f"dispersion {fit.scale**2:.4g}" if fit.family else f"scale {fit.scale:.4g}"
    progress = f"converged in {counted(fit.iterations, 'step')}" if fit.converged else "DID NOT CONVERGE"
    tests = f", on {fit.dof:,.0f} degrees of freedom" * bool(fit.dof < np.inf)
    tests = (
        "; p-values and intervals have a small-sample correction" if source.small_sample.applies else tests
    )
    return [
        printable(f"{title}: {description.formula or description.response}"),
        f"{counted(fit.n, 'row')}, {source.rejections.total:,} rejected; {spread}; {progress}",
        f"Standard errors: {source.estimate.rule}{tests}",
        *([f"Weights: {meaning}"] if (meaning := weight_meaning(source.given, source.estimate)) else []),
    ]


def coefficient_table(fit: Fitted) -> list[list[str]]:
    """The cells, with the header first."""
    is_complex = fit.coef.dtype.kind == "c"
    table = [["", "estimate", "std. error", "|t|" if is_complex else "t" if fit.dof < np.inf else "z", "p"]]
    table[0] += ["95% radius"] if is_complex else ["95% from", "to"]
    has_own_dof = fit._source.small_sample.applies
    table[0] += ["df"] * has_own_dof
    for name, coef, stderr, p, limits, factor, dof in zip(
        fit.names, fit.coef, fit.stderr, fit.pvalues, fit.conf_int(), *fit._references, strict=True
    ):
        if np.isnan(stderr):
            cells = ["aliased"]
        elif np.isinf(stderr):
            cells = [number(coef, 6), "unknown"]
        elif fit.scale == 0:
            cells = [number(coef if abs(coef) > stderr else 0 * abs(coef), 10), "0"]
        else:
            t = (abs(coef) if is_complex else coef) / max(stderr, 1e-150)
            cells = [number(coef, 6), number(stderr), f"{t:.2f}" if abs(t) < 1e6 else number(t), p_value(p)]
            # The root of a quantile of F(2, 2 dof).
            radius = np.sqrt(dof * (0.05 ** (-1 / dof) - 1) / factor) if is_complex else 0
            cells += [number(radius * stderr)] if is_complex else [number(limit, 5) for limit in limits]
            cells += [f"{dof:,.1f}"] * has_own_dof
        table.append([printable(name), *cells, *[""] * (len(table[0]) - 1 - len(cells))])
    return table


def term_tables(fit: Fitted) -> list[Table]:
    """The tests of the terms, unless they would only repeat those of the coefficients."""
    terms = fit._terms()
    says_more = len(set(terms)) < len(terms) or any(len(term) > 1 for term in terms)
    return [fit.anova()._table()] if says_more and fit.scale else []


def goodness_line(fit: Fitted) -> str:
    """It reads no rows again, so a large Dask fit's residuals are those of its sample."""
    source, what = fit._source, "|residuals|" if fit.coef.dtype.kind == "c" else "residuals"
    if is_lazy(fit.residuals):
        values = quartiles(source.sample.residuals(source.estimate.outcome.state.guess.coef))
        what += f" of {len(source.sample):,} sampled rows" * (len(source.sample) < fit.n)
    else:
        values = fit.residual_quantiles
    least, *middle, greatest = map(rounded, values)
    name, share = "R-squared" if fit.method == "ols" else "Robust R-squared", fit.r_squared
    name = "Efron's R-squared" if fit.family else name
    return (
        f"{name} {'undefined' if np.isnan(share) else f'{share:.4f}'}; "
        f"{what} from {least} to {greatest}, with quartiles {', '.join(middle)}"
    )


def totals_lines(fit: Fitted) -> list[str]:
    if not fit.family or fit.details.observed_total is None:
        return []
    observed, fitted = (rounded(total, 6) for total in (fit.details.observed_total, fit.details.fitted_total))
    return [f"Total of the response: {observed} observed, {fitted} fitted"]


def alternative_tables(fit: Fitted) -> list[Table]:
    """The other fits that the data support, beside this one."""
    if not fit.alternatives:
        return []
    fits: list[Fitted] = [fit, *fit.alternatives]
    cells = [["", "this fit", *(f"alternative {k}" for k in range(1, len(fits)))]]
    for j, name in enumerate(fit.names):
        cells.append(
            [printable(name), *("aliased" if name in fit.aliased else number(one.coef[j], 6) for one in fits)]
        )
    cells.append(["rows rejected", *(f"{one._source.rejections.total:,}" for one in fits)])
    return [Table("The other fits that the data support", cells)]


def alternative_lines(fit: Fitted) -> list[str]:
    """What each of them is."""
    return [f"Alternative {k} {description_of(one)}." for k, one in enumerate(fit.alternatives, 1)]


def description_of(alternative: Fitted) -> str:
    """What follows "This fit" in its notes, such as "keeps a group of rows that ..."."""
    note = next(note for note in alternative.notes if note.startswith(DESCRIBED))
    return note.removeprefix(DESCRIBED).removesuffix(".")


def method_tables(fit: Fitted, max_rows: int | None) -> list[Table]:
    """Those that the method's details add."""
    return fit.details._tables(fit, max_rows) if hasattr(fit.details, "_tables") else []


def rejection_table(fit: Fitted, worst: Rejections) -> list[list[str]]:
    """The cells, with the header first."""
    table = [["row", "reason", "observed", "fitted", "residual", "in scales", "weight"]]
    for k, row in enumerate(worst.rows.tolist()):
        values = number(worst.observed[k], 5), number(worst.fitted[k], 5), number(worst.residuals[k])
        name, reason = printable(row_name(fit.labels, row)), str(REASONS[worst.causes[k]])
        table.append(
            [name, reason, *values, _in_scales(worst.scaled[k], fit.scale), f"{worst.weights[k]:.2f}"]
        )
    return table


def _in_scales(residual: complex, scale: float) -> str:
    if not scale:
        return ""
    size = (abs(residual) if isinstance(residual, complex) else residual) / scale
    return f"{size:.1f}" if abs(size) < 1e6 else number(size)


def _rejections(fit: Fitted, max_rows: int | None) -> list[str]:
    worst = fit._rejections(max_rows)
    total, shown = worst.total, len(worst.rows)
    if not total:
        return ["No row was rejected."]
    causes = zip(worst.by_reason[1:], ("for the residual", "for leverage", "for both"), strict=True)
    tally = ", ".join(f"{count:,} {words}" for count, words in causes if count)
    lines = [f"Rejected {counted(total, 'row')} ({total / fit.n:.1%}): {tally}"]
    if shown:
        lines += aligned(rejection_table(fit, worst), left=(0, 1))
    if shown and fit.weight_type == "frequency":
        total = int(fit.outliers.sum())
        lines.append(f"With their frequencies, those are {counted(total, 'row')} of the table.")
    if 0 < shown < total:
        lines.append(f"These have the largest residuals; {total - shown:,} more are not shown.")
    return lines
