"""Saved models, with their formulas' coding."""

import os
from typing import Any

from steadfit.formula.encoding import Encoder
from steadfit.formula.stored import restored, stored
from steadfit.regression.inputs.description import Description
from steadfit.regression.results.saved import SavedModel, read_model, stored_columns


def load(path: str | os.PathLike[str]) -> SavedModel:
    """Read a model that `Fit.save` wrote. It predicts and summarises; nothing in the file is run as code."""
    return read_model(path, restored)


@stored_columns.register(Encoder)
def _stored(_: Encoder, description: Description) -> dict[str, Any]:
    return stored(description)
