"""What `steadfit mt process` prints."""

from typing import TYPE_CHECKING

from steadfit.support.words import aligned, printable

if TYPE_CHECKING:
    from steadfit.mt.transfer import TransferFunction

LARGEST_PLAIN = 1e6  # larger figures get an exponent
UNRELIABLE = (
    "# marks xy (ex), yx (ey) or the tipper (hz) as unreliable: the error or the possible bias is over a\n"
    "fifth, or a warning applies. --reliable-only leaves these out of the file."
)


def result_as_text(tf: "TransferFunction") -> str:
    return "\n".join([_heading(tf), "", *_table(tf), "", *_footnotes(tf)])


def _heading(tf: "TransferFunction") -> str:
    reference = f"remote reference {tf.remote}" if tf.remote else "single site"
    span = f", {tf.start:%Y-%m-%d %H:%M:%S} to {tf.end:%Y-%m-%d %H:%M:%S} UTC" if tf.start else ""
    heading = f"{tf.station}, {reference}{span}"
    heading += f", x at {tf.rotation:g} degrees east of north" if tf.rotation else ""
    return printable(heading)


def _table(tf: "TransferFunction") -> list[str]:
    columns = [["period", *map(_figure, tf.periods)]]
    if tf.impedance is not None:
        for mode, (row, column) in {"xy": (0, 1), "yx": (1, 0)}.items():
            columns += [
                [f"rho_{mode}", *map(_figure, tf.resistivity[:, row, column])],
                ["se", *(_figure(error, digits=2) for error in tf.resistivity_stderr[:, row, column])],
                [f"phase_{mode}", *(f"{angle:.1f}" for angle in tf.phase[:, row, column])],
                ["se", *(f"{error:.1f}" for error in tf.phase_stderr[:, row, column])],
            ]
    if tf.tipper is not None:
        for name, values in zip(("|Tx|", "|Ty|"), tf.tipper.T, strict=True):
            columns.append([name, *(f"{abs(value):.3f}" for value in values)])
    for name, shares in {"coh": tf.coherence, "kept": tf.kept}.items():
        rows = zip(*(shares[channel] for channel in _judged(tf)), strict=True)
        columns.append([name, *(f"{min(row):.2f}" for row in rows)])
    if any(marks := _marks(tf)):
        columns.append(["# unreliable", *marks])
    return aligned(list(zip(*columns, strict=True)), left=(len(columns) - 1,) if any(marks) else ())


def _marks(tf: "TransferFunction") -> list[str]:
    """As comments, which programs that read the table's numbers pass over."""
    reliable = tf.reliable
    doubted = ([name for name, mask in reliable.items() if not mask[at]] for at in range(len(tf.periods)))
    return [" ".join(["#", *names]) if names else "" for names in doubted]


def _judged(tf: "TransferFunction") -> list[str]:
    """The channels behind coh and kept. A dead one would hide the other behind its zeros."""
    return ["hz"] if tf.impedance is None else [name for name in ("ex", "ey") if tf.kept[name].any()]


def _footnotes(tf: "TransferFunction") -> list[str]:
    from steadfit.mt.sounding import period_span

    names = _judged(tf)
    whose = names[0] if len(names) == 1 else "the lower of ex and ey"
    return [
        "Period in s, rho in ohm-m, phase in degrees; se is one standard error.",
        f"coh is the squared coherence and kept the share of the data kept, for {whose}.",
        *([UNRELIABLE] if any(_marks(tf)) else []),
        *(
            [f"Left out {period_span([one.period for one in tf.skipped])}; the warnings say why."]
            if tf.skipped
            else []
        ),
        *_repairs(tf),
    ]


def _repairs(tf: "TransferFunction") -> list[str]:
    lines = []
    for kind in ("spikes", "steps"):
        found = [f"{one[kind]:,} in {name}" for name, one in (tf.repairs or {}).items() if one[kind]]
        if found:
            lines.append(f"Repaired {kind}: {', '.join(found)}.")
    return lines


def _figure(value: float, digits: int = 4) -> str:
    """So many significant digits, with an exponent only for the very large and the very small."""
    text = f"{value:#.{digits}g}"
    return f"{float(text):.0f}" if 10 ** (digits - 1) <= float(text) < LARGEST_PLAIN else text
