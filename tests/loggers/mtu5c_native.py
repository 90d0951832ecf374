"""An MTU-5C that keeps its converter's counts, after Phoenix's specification DAA09."""

import numpy as np

from loggers.mtu5c import header, volts, write

# By channel, the switches of a board and the gain that they set.
BOARDS = {
    0: (b"\x04\x03", 4),
    1: (b"\x18\x28", 4 * 16 / 2),
    2: (b"\x08\x02", 16 / 2),
    3: (b"\x00\x03", 1),
    4: (b"\x1c\x28\x00\x00\x01", 4 * 32 * 0.1 / 2),
}


def frames(counts, numbers):
    samples = np.round(counts).astype(">i4").view("u1").reshape(-1, 4)[:, 1:].reshape(-1, 60)
    footers = (np.asarray(numbers) % 2**28 + 2**31).astype("<u4").view("u1").reshape(-1, 4)
    return np.hstack([samples, footers])


def record_with_lost_frames(folder, shared):
    found, options = volts(folder, 6000, 24_000)
    # A tenth of the field, which the converter can hold.
    for index, (switches, gain) in BOARDS.items():
        whole = frames(0.1 * found[index] * gain * 2**23 / 5, 72_000 + np.arange(300))
        kept = np.delete(whole, [150, 151, 152] if index == 1 else [], axis=0)
        write(folder, index, 1, "bin", header(1, 4, index, 1, 60, 24_000, switches=switches) + kept.tobytes())
    return options
