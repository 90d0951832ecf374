"""The jobs on tables."""

from functools import partial

import numpy as np

from benchmarks import harness
from benchmarks.harness import Data, InPython, InR, Job

SHIFTED_SHARE, SHIFT = 0.2, 10.0

_FITS = {}


def shifted(n: int, columns: int) -> Data:
    """Gaussian predictors with slopes of 1. Afterwards a fifth of the rows are moved along the first."""
    random = np.random.default_rng(0)
    X = random.standard_normal((n, columns))
    y = X.sum(axis=1) + random.standard_normal(n)
    X[random.random(n) < SHIFTED_SHARE, 0] += SHIFT
    return {"X": X, "y": y}


def steadfit_fit(method: str, threads: int | None, data: Data) -> np.ndarray:
    import steadfit as sf

    return sf.fit(data["X"], data["y"], method, threads=threads).coef


def statsmodels_huber(data: Data) -> np.ndarray:
    import statsmodels.api as sm

    return sm.RLM(data["y"], sm.add_constant(data["X"])).fit().params


def numpy_lstsq(data: Data) -> np.ndarray:
    return np.linalg.lstsq(np.column_stack([np.ones(len(data["y"])), data["X"]]), data["y"])[0]


def ours(call, method: str, warm_up: int = 300) -> list[InPython]:
    return [
        InPython(f"steadfit {method}, {words}", partial(call, method, threads), warm_up=warm_up)
        for words, threads in (("all threads", None), ("one thread", 1))
    ]


def solves_hubers_equations(n: int, columns: int, coef: np.ndarray) -> bool:
    """The shifted rows mislead any Huber fit, so an answer is held to its equations, not to the truth."""
    data = shifted(n, columns)
    residuals = data["y"] - coef[0] - data["X"] @ coef[1:]
    psi = np.clip(residuals / (np.median(np.abs(residuals)) / 0.67449), -1.345, 1.345)
    return bool(np.abs(psi @ data["X"]).max() < 0.1 * np.sqrt(n))


def is_near_the_truth(coef: np.ndarray) -> bool:
    return bool(np.abs(coef[1:] - 1).max() < 0.2)


def steadfit_influence(method: str, data: Data) -> np.ndarray:
    """The fit is made in the first call only, so the fastest call is the influence alone."""
    import steadfit as sf

    key = method, len(data["y"])
    if key not in _FITS:
        _FITS[key] = sf.fit(data["X"], data["y"], method)
    sf.influence(_FITS[key], "never")
    return _FITS[key].coef


def steadfit_scatter(method: str, threads: int | None, data: Data) -> np.ndarray:
    import steadfit as sf

    return sf.robust_cov(data["X"], method, threads=threads).location


def sklearn_huber(data: Data) -> np.ndarray:
    from sklearn.linear_model import HuberRegressor

    model = HuberRegressor().fit(data["X"], data["y"])
    return np.append(model.intercept_, model.coef_)


def yes_or_no(n: int, columns: int) -> Data:
    """A logistic model with slopes of 1. It is clean, so that every contestant can be right."""
    random = np.random.default_rng(0)
    X = random.standard_normal((n, columns))
    return {"X": X, "y": (X.sum(axis=1) + random.logistic(size=n) > 0).astype(float)}


def steadfit_logistic(method: str, threads: int | None, data: Data) -> np.ndarray:
    import steadfit as sf

    return sf.fit(data["X"], data["y"], method, family="binomial", threads=threads).coef


def statsmodels_logistic(data: Data) -> np.ndarray:
    import statsmodels.api as sm

    return sm.GLM(data["y"], sm.add_constant(data["X"]), sm.families.Binomial()).fit().params


def is_at_the_origin(location: np.ndarray) -> bool:
    return bool(np.abs(location).max() < 0.2)


LMROB = InR("robustbase lmrob", "robustbase", "coef(lmrob(y ~ X))")
LTSREG = InR("robustbase ltsReg", "robustbase", "coef(ltsReg(X, y))")
LTSREG_ALONE = InR("ltsReg, mcd = FALSE", "robustbase", "coef(ltsReg(X, y, mcd = FALSE))")
COVMCD = InR("robustbase covMcd", "robustbase", "covMcd(X)$center")
COVMVE = InR("rrcov CovMve", "rrcov", "getCenter(CovMve(X))")


def job(title: str, n: int, columns: int, contestants, is_right=is_near_the_truth):
    return partial(
        harness.run, Job(f"{title}, {n:,} x {columns}", partial(shifted, n, columns), is_right, contestants)
    )


def scatter(method: str, n: int, columns: int, peer: InR):
    return job(method.upper(), n, columns, [*ours(steadfit_scatter, method), peer], is_at_the_origin)


def logistic(n: int, columns: int):
    contestants = [
        *ours(steadfit_logistic, "bi"),
        *ours(steadfit_logistic, "huber"),
        InR("robustbase glmrob", "robustbase", "coef(glmrob(y ~ X, binomial))"),
        InPython("statsmodels GLM (not robust)", statsmodels_logistic, "statsmodels.api"),
    ]
    data = partial(yes_or_no, n, columns)
    return partial(harness.run, Job(f"Logistic, {n:,} x {columns}", data, is_near_the_truth, contestants))


JOBS = {
    "huber": job(
        "Huber",
        10**6,
        20,
        [
            *ours(steadfit_fit, "huber"),
            InR("MASS rlm", "MASS", "coef(rlm(cbind(1, X), y))"),
            InPython("scikit-learn (its own scale)", sklearn_huber, "sklearn.linear_model"),
            InPython("statsmodels RLM", statsmodels_huber, "statsmodels.api"),
            InPython("numpy lstsq (not robust)", numpy_lstsq, "numpy"),
        ],
        partial(solves_hubers_equations, 10**6, 20),
    ),
    "bi-mm": job(
        "Bounded influence, then MM",
        10**6,
        5,
        [*ours(steadfit_fit, "bi"), *ours(steadfit_fit, "mm"), LMROB],
    ),
    "logistic": logistic(10**6, 10),
    "lts": job("LTS", 10**5, 20, [*ours(steadfit_fit, "lts"), LTSREG, LTSREG_ALONE]),
    "mcd": scatter("mcd", 10**6, 20, COVMCD),
    "mve": scatter("mve", 10**5, 5, COVMVE),
    "bi-small": job("Bounded influence", 1000, 5, [*ours(steadfit_fit, "bi"), LMROB]),
    "wide": job(
        "Bounded influence",
        10**4,
        300,
        [*ours(steadfit_fit, "bi", 4000), InPython("numpy lstsq (not robust)", numpy_lstsq, "numpy")],
    ),
    "mm-small": job("MM", 1000, 5, [*ours(steadfit_fit, "mm"), LMROB]),
    "lts-small": job("LTS", 1000, 5, [*ours(steadfit_fit, "lts"), LTSREG]),
    "mcd-small": scatter("mcd", 1000, 5, COVMCD),
    "cbi": job("CBI", 10**5, 5, [*ours(steadfit_fit, "cbi"), LTSREG]),
    "cbi-large": job("CBI", 10**6, 5, ours(steadfit_fit, "cbi")),
    "influence": job(
        "The default fit, and one-step influence",
        10**6,
        10,
        [
            InPython("steadfit, the fit", partial(steadfit_fit, "bi", None), warm_up=300),
            InPython("steadfit, its influence", partial(steadfit_influence, "bi"), warm_up=300),
        ],
    ),
}
