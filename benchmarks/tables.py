"""The jobs on tables."""

from functools import partial

import numpy as np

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


def ours(call, *arguments, warm_up: int = 300) -> list[InPython]:
    return [
        InPython(f"steadfit, {words}", partial(call, *arguments, threads), warm_up=warm_up)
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


JOBS = {
    "influence": Job(
        "One-step influence of the default fit, 1,000,000 x 10",
        partial(shifted, 10**6, 10),
        is_near_the_truth,
        [
            InPython("the fit", partial(steadfit_fit, "bi", None), warm_up=300),
            InPython("its influence", partial(steadfit_influence, "bi"), warm_up=300),
        ],
    ),
    "huber": Job(
        "Huber, 1,000,000 x 20",
        partial(shifted, 10**6, 20),
        partial(solves_hubers_equations, 10**6, 20),
        ours(steadfit_fit, "huber"),
        [
            InPython("statsmodels RLM", statsmodels_huber, "statsmodels.api"),
            InR("MASS rlm", "MASS", "coef(rlm(cbind(1, X), y))"),
            InPython("numpy lstsq (not robust)", numpy_lstsq, "numpy"),
        ],
    ),
    "cbi": Job(
        "CBI, 100,000 x 5",
        partial(shifted, 10**5, 5),
        is_near_the_truth,
        ours(steadfit_fit, "cbi"),
        [InR("robustbase ltsReg", "robustbase", "coef(ltsReg(X, y))")],
    ),
    "cbi-large": Job(
        "CBI, 1,000,000 x 5", partial(shifted, 10**6, 5), is_near_the_truth, ours(steadfit_fit, "cbi")
    ),
}
