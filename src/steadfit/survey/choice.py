"""Choose several remotes: the most coherent of those that show none of the local noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from steadfit.mt.choices.selection import Selection
from steadfit.mt.job import Job, read_as_remote
from steadfit.mt.recording import Recording
from steadfit.mt.summary import position
from steadfit.mt.timing.clocks import synchronised
from steadfit.mt.timing.exclusion import recording_without
from steadfit.mt.timing.rates import NEARLY
from steadfit.support.errors import naming
from steadfit.support.words import listed, rounded
from steadfit.survey.cross_spectra import Band, Excerpts
from steadfit.survey.shared_noise import CLEAR, Contrast, coherence, contrast

EARTH_RADIUS = 6371.0  # km
NEARER = 0.5  # of another's distance, below which a station is the likelier to share the noise


@dataclass(frozen=True)
class Candidate:
    name: str
    rate: float  # Hz, at which it could serve
    distance: float | None  # km
    bands: Sequence[Band]
    coherence: float  # squared, the mean over the bands
    related: bool


@dataclass(frozen=True)
class Ranking:
    """What the excerpts say of a station's candidates, in plain values that can be stored."""

    usable: Sequence[str]  # the best first
    facts: Mapping[str, str]  # of every candidate
    refused: Mapping[str, str]  # the causes
    warnings: Sequence[str]

    def reasons(self, most: int) -> str:
        """What became of each candidate, and why."""
        fates = {
            name: "used" if place < most else f"not used, as max_remotes is {most}"
            for place, name in enumerate(self.usable)
        } | {name: f"not used, as {cause}" for name, cause in self.refused.items()}
        return " ".join(f"{name} ({self.facts[name]}) is {fate}." for name, fate in fates.items())


def rank(job: Job) -> Ranking:
    """The job's references are the candidates. One is read at a time."""
    windows = Selection.checked(job.processing.get("exclude", ())).windows
    local = recording_without(read_as_remote(job).between(*job.window), windows)
    excerpts, candidates = Excerpts(local), []
    for other in job.references:
        with naming(f"the remote {other.name}"):
            candidates.append(candidate(local, excerpts, read_as_remote(other)))
    return ranked(candidates)


def candidate(local: Recording, excerpts: Excerpts, remote: Recording) -> Candidate:
    (remote,), _ = synchronised(local, [remote], correct=True)
    bands = excerpts.against(remote)
    found = [*map(coherence, bands)]
    return Candidate(
        str(remote.station),
        min(remote.sample_rate, local.sample_rate),
        _kilometres(local, remote),
        bands,
        float(np.mean([square for square, _ in found] or 0)),
        any(strong for _, strong in found),
    )


def _kilometres(one: Recording, other: Recording) -> float | None:
    """By the haversine formula."""
    if (here := position(one)) is None or (there := position(other)) is None:
        return None
    places = np.radians([here, there])
    north, east = np.sin((places[1] - places[0]) / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(min(math.sqrt(north + np.cos(places[:, 0]).prod() * east), 1))


def ranked(candidates: Sequence[Candidate]) -> Ranking:
    """Equals keep their order. At least one is usable."""
    ordered = sorted(candidates, key=lambda one: -one.coherence)
    related = [one for one in ordered if one.related] or ordered
    tested: set[str] = set()
    suspects: dict[str, list[str]] = {}
    warnings: dict[str, str] = {}
    for first, second in combinations(related, 2):
        found = contrast(first.bands, second.bands)
        tested |= {first.name, second.name} if found.tested else set()
        if found.periods:
            suspect, other, why = _blamed(first, second, found)
            suspects.setdefault(suspect.name, []).append(other.name)
            warnings.setdefault(suspect.name, _warning(suspect, other, found, why))
    # Blame can go in a circle, and then the least blamed stay.
    least = min(len(suspects.get(one.name, ())) for one in related)
    clean = [one for one in related if len(suspects.get(one.name, ())) == least]
    refused = {}
    for one in ordered:
        if one.name in suspects and len(suspects[one.name]) > least:
            others = listed(suspects[one.name])
            refused[one.name] = f"it seems to share the local noise, by comparison with {others}"
        elif not one.related and related[0].related:
            refused[one.name] = "its field is unrelated to the local one"
        elif one.rate < NEARLY * clean[0].rate:
            refused[one.name] = f"its rate of {one.rate:.6g} Hz would cost the shortest periods"
    return Ranking(
        [one.name for one in ordered if one.name not in refused],
        {one.name: _facts(one, one.name in tested) for one in ordered},
        refused,
        [*warnings.values()],
    )


def _blamed(first: Candidate, second: Candidate, found: Contrast) -> tuple[Candidate, Candidate, str]:
    """Of two that disagree, the one that shares the noise, the other, and the evidence."""
    ours, theirs = (math.nan if one.distance is None else one.distance for one in (first, second))
    if abs(found.unsteadier) > CLEAR:
        is_first, why = found.unsteadier > 0, "it predicts the local residuals in parts of the record"
    elif ours < NEARER * theirs or theirs < NEARER * ours:
        is_first, why = ours < theirs, "it is much the nearer"
    else:
        is_first = found.closer > 0
        why = (
            "its estimate is the closer to the single-site one. That is weak evidence: "
            "name the remote if you know which is far from the noise"
        )
    return (first, second, why) if is_first else (second, first, why)


def _warning(suspect: Candidate, other: Candidate, found: Contrast, why: str) -> str:
    low, high = (rounded(found.periods[end], 2) for end in (0, -1))
    return (
        f"as remotes, {suspect.name} and {other.name} give responses that differ by {found.size:.0%} "
        f"between {low} and {high} s, so one shares this station's noise. "
        f"It is taken to be {suspect.name}, since {why}"
    )


def _facts(one: Candidate, tested: bool) -> str:
    facts = [f"squared coherence {one.coherence:.2f}" if one.coherence else "too little data to compare"]
    facts += [] if one.distance is None else [f"{rounded(one.distance)} km away"]
    return ", ".join(facts if tested else [*facts, "could not be tested for shared noise"])
