"""Signs that a station was laid out or timed otherwise than its files say."""

from collections.abc import Sequence

import numpy as np

from steadfit.mt.align import Stretch
from steadfit.mt.transfer import TransferFunction


def suspicions(stretches: Sequence[Stretch], tf: TransferFunction) -> list[str]:
    """A warning, with its evidence, for each likely fault. `tf` is not rotated."""
    if tf.impedance is None:
        return []
    modes = {"ex or hy": tf.impedance[:, 0, 1], "ey or hx": -tf.impedance[:, 1, 0]}
    return [f"{names} may be reversed" for names, z in modes.items() if np.all(z.real < 0)]
