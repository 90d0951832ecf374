"""What `steadfit fit --json` prints."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from steadfit.regression.results.fit import Fit

JSON_VERSION = 1


def fit_as_json(fit: "Fit", formula: str) -> dict[str, Any]:
    import numpy as np

    from steadfit.regression.results.notes.weights import weight_meaning
    from steadfit.regression.results.per_row import REASONS

    rejected = fit._rejections(None)
    outliers = rejected.rows
    may_have_dropped = fit.n < len(fit.dropped) or fit.weight_type == "frequency"
    dropped = np.flatnonzero(np.asarray(fit.dropped)) if may_have_dropped else outliers[:0]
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
        "errors": fit._source.estimate.rule,
        "scale": fit.scale,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "outliers": outliers + 1,
        "outlier_reasons": REASONS[rejected.causes],
        "outlier_labels": None if fit.labels is None else [str(fit.labels[row]) for row in outliers],
        "dropped": dropped + 1,
        "aliased": fit.aliased,
        "notes": fit.notes,
        "r_squared": fit.r_squared,
        "residual_quantiles": fit.residual_quantiles,
        "anova": [{"term": term, **vars(test)} for term, test in fit.anova().tests.items()],
        "family": fit.family,
        "classes": fit._source.given.description.classes,
        "ratios": _ratios(fit) if fit.family and fit.link != "probit" else None,
        "alternatives": [_alternative(one) for one in fit.alternatives],
        "weight_type": fit.weight_type,
        "link": fit.link,
        "observed_total": fit.details.observed_total if fit.family else None,
        "fitted_total": fit.details.fitted_total if fit.family else None,
        "weight_meaning": weight_meaning(fit._source.given, fit._source.estimate),
    }


def _alternative(fit: "Fit") -> dict[str, Any]:
    from steadfit.regression.results.summary import DESCRIBED, description_of

    rejected = fit._rejections(None)
    return {
        "description": f"{DESCRIBED}{description_of(fit)}.",
        "method": fit.method,
        "coef": fit.coef,
        "stderr": fit.stderr,
        "scale": fit.scale,
        "converged": fit.converged,
        "rejected": rejected.total,
        "outliers": rejected.rows + 1,
        "notes": fit.notes,
    }


def _ratios(fit: "Fit") -> list[dict[str, Any]]:
    """One for each coefficient. That of an aliased or separated column has no value."""
    import numpy as np

    with np.errstate(over="ignore"):
        ratios = np.exp(np.column_stack([fit.coef, fit.conf_int()]))
    ratios[~np.isfinite(fit.stderr)] = np.nan
    return [
        {"name": name, "ratio": ratio, "low": low, "high": high}
        for name, (ratio, low, high) in zip(fit.names, ratios, strict=True)
    ]
