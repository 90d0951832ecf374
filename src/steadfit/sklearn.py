"""scikit-learn estimators that wrap `fit` and `robust_cov`."""

from typing import Any, Self

import numpy as np
from scipy import special

from steadfit.core.glm.families import FAMILIES
from steadfit.covariance.robust import robust_cov
from steadfit.regression.fitting import fit
from steadfit.regression.glm.separation import SeparationError
from steadfit.regression.methods.method import Method
from steadfit.regression.results.fit import Fit
from steadfit.support.errors import InputError, check_choice, require, warn
from steadfit.support.types import Array, Floats

require("sklearn", extra="sklearn", purpose="steadfit.sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.covariance import EmpiricalCovariance  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_array, check_is_fitted, validate_data  # noqa: E402

__all__ = ["RobustClassifier", "RobustCovariance", "RobustRegressor"]

_SPARSE = ("csr", "csc")  # scikit-learn converts the other layouts


class RobustRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A robust linear model. `method` is as for `steadfit.fit`. A sparse X is made dense for the fit.

    With `family="poisson"` or `"gamma"` the linear model is of the mean's log; `predict` gives the mean.
    After fitting it has `coef_`, `intercept_`, `scale_`, the mask `outliers_`, and the whole `Fit` as `fit_`.
    """

    def __init__(
        self,
        method: str | Method = "bi",
        *,
        family: str | None = None,
        fit_intercept: bool = True,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.family = family
        self.fit_intercept = fit_intercept
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        if self.family == "binomial":
            raise InputError("for a yes/no response use RobustClassifier")
        if self.family is not None:
            check_choice("family", self.family, ("gaussian", "poisson", "quasipoisson", "gamma"))
        X, y = validate_data(self, X, y, accept_sparse=_SPARSE, y_numeric=True, ensure_min_samples=2)
        self.fit_ = fit(X, y, self.method, self.fit_intercept, family=self.family, **_running(self))
        self.coef_ = self.fit_.coef[int(self.fit_intercept) :].copy()
        self.intercept_ = float(self.fit_.coef[0]) if self.fit_intercept else 0.0
        self.scale_, self.outliers_ = self.fit_.scale, self.fit_.outliers
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        linear = np.asarray(
            validate_data(self, X, accept_sparse=_SPARSE, reset=False) @ self.coef_ + self.intercept_
        )
        return FAMILIES[self.family].mean(linear) if self.family in FAMILIES else linear

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.positive_only = self.family in ("poisson", "quasipoisson", "gamma")
        return tags


class RobustClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Robust logistic regression of two classes. `method` is "bi", "huber" or "ols", as for `steadfit.fit`.

    After fitting it has `classes_`, `coef_` (1, columns), `intercept_` (1,), the mask `outliers_`, and the
    whole `Fit` as `fit_`. If a plane separates the classes it warns, classifies by that, and `fit_` is None.
    """

    def __init__(
        self,
        method: str | Method = "bi",
        *,
        fit_intercept: bool = True,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.fit_intercept = fit_intercept
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """A sample weight multiplies its row's equation."""
        X, y = validate_data(self, X, y, accept_sparse=_SPARSE, ensure_min_samples=2)
        check_classification_targets(y)
        weights = None if sample_weight is None else _weights(sample_weight, y)
        self.classes_ = np.unique(y if weights is None else y[weights != 0])
        if (count := len(self.classes_)) != 2:
            raise InputError(
                f"Only binary classification is supported, and y has {count} class{'es' * (count != 1)}"
            )
        settings = {"family": "binomial", "weights": weights, **_running(self)}
        settings["weight_type"] = None if weights is None else "precision"  # they only multiply the equations
        self.fit_: Fit | None = None
        try:
            self.fit_ = fit(X, y == self.classes_[1], self.method, self.fit_intercept, **settings)
            coef, self.outliers_ = self.fit_.coef, self.fit_.outliers
        except SeparationError as error:
            warn(
                "Complete separation: a plane divides the classes, and it is used to classify. The size of "
                "its coefficients is arbitrary, and its probabilities are too sure."
            )
            coef, self.outliers_ = error.coef, np.zeros(len(y), bool)
        self.coef_ = coef[None, int(self.fit_intercept) :].copy()
        self.intercept_ = coef[:1].copy() if self.fit_intercept else np.zeros(1)
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log of the odds of `classes_[1]`."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=_SPARSE, reset=False)
        return np.asarray(X @ self.coef_[0] + self.intercept_[0])

    def predict_proba(self, X: Any) -> Floats:
        return np.asarray(special.expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict_log_proba(self, X: Any) -> Floats:
        return np.asarray(special.log_expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict(self, X: Any) -> Array:
        is_second = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_second.astype(int)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.classifier_tags.multi_class = False
        return tags


class RobustCovariance(EmpiricalCovariance):  # type: ignore[misc]
    """A stand-in for `MinCovDet`. The settings are those of `steadfit.robust_cov`.

    After fitting it has `location_`, `covariance_`, `precision_`, `support_`, the squared distances `dist_`,
    the `raw_` estimates, and the whole result as `result_`.
    """

    store_precision, assume_centered = True, False

    def __init__(
        self,
        method: str = "mcd",
        *,
        coverage: float = 0.5,
        reweight: bool = True,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.coverage = coverage
        self.reweight = reweight
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        X = validate_data(self, X, ensure_min_samples=2)
        found = robust_cov(X, self.method, coverage=self.coverage, reweight=self.reweight, **_running(self))
        self.result_, self.location_, self.covariance_ = found, found.location, found.covariance
        self.raw_location_, self.raw_covariance_ = found.raw_location, found.raw_covariance
        self.raw_support_, spreads = found.raw_support, np.sqrt(found.covariance.diagonal())
        units = np.outer(*[np.where(spreads > 0, spreads, 1)] * 2)
        self.precision_ = np.linalg.pinv(found.covariance / units, hermitian=True) / units
        self.support_, self.dist_ = found.support, found.distances**2
        return self

    def mahalanobis(self, X: Any) -> Floats:
        """Squared distances, as in scikit-learn."""
        check_is_fitted(self)
        return self.result_.distances_of(validate_data(self, X, reset=False)) ** 2


def _weights(sample_weight: Any, y: Array) -> Floats:
    weights = check_array(sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != y.shape:
        raise InputError(f"sample_weight has the shape {weights.shape}, but y has {y.shape}")
    if not weights.any():
        raise InputError("every sample weight is zero")
    return np.asarray(weights)


def _running(estimator: RobustRegressor | RobustClassifier | RobustCovariance) -> dict[str, Any]:
    """scikit-learn's ways of naming a seed and all the cores, as ours."""
    state, jobs = estimator.random_state, estimator.n_jobs
    seed = state if isinstance(state, int | np.integer) else check_random_state(state).randint(2**31 - 1)
    return {"seed": seed, "threads": None if jobs is None or jobs < 0 else jobs}
