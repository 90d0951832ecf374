"""Steps 4 and 10: complete linkage, until one cluster holds half the rows."""

from dataclasses import dataclass

import numpy as np

from steadfit.kernels.threads import map_in_order
from steadfit.support.types import Floats, Indices

_ASSIGNED_AT_ONCE = 2**18  # distances


@dataclass(frozen=True)
class Tree:
    history: Floats  # SciPy's linkage matrix, with squared distances for heights
    merges: int  # that were made before the clustering stopped
    labels: Indices  # 0 for the main cluster


def grow(points: Floats, h: int) -> Tree:
    """`points` are whitened, so that their squared distances are the chapter's similarities."""
    from scipy.cluster.hierarchy import linkage

    n, history = len(points), linkage(points, "complete", "sqeuclidean")
    merges = int(np.argmax(history[:, 3] >= h)) + 1
    top = np.arange(n + merges)
    for step, (left, right) in reversed(list(enumerate(history[:merges, :2].astype(int).tolist()))):
        top[left] = top[right] = top[n + step]
    return Tree(history, merges, np.unique(-top[:n], return_inverse=True)[1])


def assign(points: Floats, clustered: Indices, tree: Tree, h: int) -> Indices:
    """A label for every row, from the tree of some of them.

    Each joins the cluster with the nearest centre. One that is farther from that than the last merge's
    height would have joined nothing, and is a cluster of its own. The main cluster gets at least h rows.
    """
    sizes = np.bincount(tree.labels)
    if len(sizes) == 1:
        minor, to_minor = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
        centres = points[clustered].mean(axis=0, keepdims=True)
    else:
        centres = np.column_stack([np.bincount(tree.labels, v) for v in points[clustered].T]) / sizes[:, None]
        minor, to_minor = _nearest(points, centres[1:])
    to_main, height = _nearest(points, centres[:1])[1], tree.history[tree.merges - 1, 2]
    labels = minor + 1
    alone = to_minor > height
    labels[alone] = len(sizes) + np.arange(np.count_nonzero(alone))
    margin = to_main - np.minimum(to_minor, height)
    margin[clustered] = np.where(tree.labels == 0, -np.inf, np.inf)
    labels[margin <= max(0, np.partition(margin, h - 1)[h - 1])] = 0
    labels[clustered] = tree.labels
    return labels


def in_order(labels: Indices) -> Indices:
    """The same clusters, with the minor ones numbered from 1 in the order of their first rows."""
    first = np.full(labels.max() + 1, len(labels))  # a label that no row has goes last
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    first[0] = -1
    return np.asarray(np.argsort(np.argsort(first, kind="stable"))[labels])


def _nearest(points: Floats, centres: Floats) -> tuple[Indices, Floats]:
    """Each point's nearest centre, and its squared distance."""
    step, halves = max(_ASSIGNED_AT_ONCE // len(centres), 1), np.square(centres).sum(axis=1) / 2
    operator = np.vstack([-centres.T, halves])

    def chunk(start: int) -> tuple[Indices, Floats]:
        some = points[start : start + step]
        nearest = np.argmin(np.column_stack([some, np.ones(len(some))]) @ operator, axis=1)
        gaps = some - centres[nearest]
        return nearest, np.einsum("ij,ij->i", gaps, gaps)

    nearest, distances = zip(*map_in_order(chunk, range(0, len(points), step)), strict=True)
    return np.concatenate(nearest), np.concatenate(distances)
