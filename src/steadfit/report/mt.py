"""The report on a magnetotelluric station."""

import os

from steadfit.mt.recording import Recording
from steadfit.mt.transfer import TransferFunction
from steadfit.plots.transfer import transfer_function
from steadfit.report import page


def write_report(tf: TransferFunction, local: Recording, path: str | os.PathLike[str]) -> None:
    """Write one HTML page, with no outside files."""
    curves = page.Section("Curves", tf.notes, pictures=[page.Picture.of(transfer_function(tf), "", wide=True)])
    page.save(page.render(local.station or "Station", [], [curves]), path)
