"""Modules that have moved since a release. Users' pickles name their classes by the old places."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "steadfit.core.errors": "steadfit.support.errors",
    "steadfit.core.words": "steadfit.support.words",
    "steadfit.mt.earth": "steadfit.mt.synthetic.earth",
    "steadfit.mt.joining": "steadfit.mt.readers.common.joining",
    "steadfit.mt.resample": "steadfit.mt.timing.resample",
    "steadfit.mt.simulate": "steadfit.mt.synthetic.simulate",
    "steadfit.core.block": "steadfit.core.data.block",
    "steadfit.core.codes": "steadfit.core.leverage.codes",
    "steadfit.core.dask_rows": "steadfit.core.data.dask_rows",
    "steadfit.core.families": "steadfit.core.glm.families",
    "steadfit.core.family_block": "steadfit.core.glm.block",
    "steadfit.core.irls": "steadfit.core.solver.irls",
    "steadfit.core.jackknife": "steadfit.core.covariances.jackknife",
    "steadfit.core.problem": "steadfit.core.solver.problem",
    "steadfit.core.rows": "steadfit.core.data.rows",
    "steadfit.core.sandwich": "steadfit.core.covariances.sandwich",
    "steadfit.core.solve": "steadfit.core.solver.solve",
    "steadfit.core.uncertainty": "steadfit.core.covariances.classical",
    "steadfit.mt.readers.adu": "steadfit.mt.readers.metronix.adu",
    "steadfit.mt.readers.binary": "steadfit.mt.readers.common.binary",
    "steadfit.mt.readers.filters": "steadfit.mt.readers.common.filters",
    "steadfit.mt.readers.joining": "steadfit.mt.readers.common.joining",
    "steadfit.mt.readers.mth5": "steadfit.mt.readers.archives.mth5",
    "steadfit.mt.readers.packed": "steadfit.mt.readers.common.binary",
    "steadfit.mt.readers.responses": "steadfit.mt.readers.archives.responses",
    "steadfit.regression.anova": "steadfit.regression.inference.wald",
    "steadfit.regression.bounded_influence": "steadfit.regression.methods.bounded_influence",
    "steadfit.regression.cbi.anova": "steadfit.regression.methods.cbi.anova",
    "steadfit.regression.cbi.details": "steadfit.regression.methods.cbi.details",
    "steadfit.regression.cbi.method": "steadfit.regression.methods.cbi.method",
    "steadfit.regression.description": "steadfit.regression.inputs.description",
    "steadfit.regression.error_choice": "steadfit.regression.inference.error_choice",
    "steadfit.regression.estimate": "steadfit.regression.inference.estimate",
    "steadfit.regression.fitted": "steadfit.regression.results.fitted",
    "steadfit.regression.gm": "steadfit.regression.methods.gm",
    "steadfit.regression.lts": "steadfit.regression.methods.lts",
    "steadfit.regression.m": "steadfit.regression.methods.m",
    "steadfit.regression.method": "steadfit.regression.methods.method",
    "steadfit.regression.mm": "steadfit.regression.methods.mm",
    "steadfit.regression.ols": "steadfit.regression.methods.ols",
    "steadfit.regression.partitioned": "steadfit.regression.results.partitioned",
    "steadfit.regression.per_row": "steadfit.regression.results.per_row",
    "steadfit.regression.result": "steadfit.regression.results.fit",
    "steadfit.regression.rule": "steadfit.regression.inference.prediction",
    "steadfit.regression.saved": "steadfit.regression.results.saved",
    "steadfit.regression.cbi": "steadfit.regression.methods.cbi",
}


class _Forwarder:
    """An import hook that answers for an old name with the contents of the new module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: value for name, value in contents.items() if not name.startswith("__")})


def forward_moved_modules() -> None:
    sys.meta_path.append(_Forwarder())


def released_names(home: str) -> Callable[[str], object]:
    """A `__getattr__` for a package that was a module in a release, whose classes are now in `home`."""

    def find(name: str) -> object:
        if not name[0].isupper():
            raise AttributeError(name)
        return getattr(import_module(home), name)

    return find
