"""The measured region: the points' convex hull, less the bays in which nothing was measured.

Triangles of the Delaunay mesh are peeled from the outside while their outer edge is longer than
the gaps that the test itself leaves. So the region has no holes, and keeps every point.
"""

import heapq
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, Delaunay

from app.physics.curves import Array

RIM = 0.002  # a measured point that is typed back, rounded, still counts as inside
_NARROWEST_BAY = 0.25
_FEWEST_ON_A_LINE = 3


class Region:
    """Of places in the unit square. `outline` is a closed polygon."""

    def __init__(self, places: Array) -> None:
        apart = np.unique(np.rint(places / RIM), axis=0, return_index=True)[1]
        self._mesh = Delaunay(places[np.union1d(apart, ConvexHull(places).vertices)])
        self._kept = _peeled(self._mesh)
        self.outline = _outline(self._mesh, self._kept)

    def holds(self, places: Array, *, rim: bool = False) -> NDArray[np.bool_]:
        inside = self._kept[self._mesh.find_simplex(places, tol=1e-9)]
        return inside | (self.distance_to_edge(places) <= RIM) if rim else inside

    def distance_to_edge(self, places: Array) -> Array:
        starts, edges = self.outline[:-1], np.diff(self.outline, axis=0)
        offsets = places[:, None] - starts
        along = np.clip((offsets * edges).sum(axis=2) / np.square(edges).sum(axis=1), 0, 1)
        return np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(axis=1)


def _edges(mesh: Delaunay) -> tuple[NDArray[np.intp], Array]:
    """Ends and length of the edge opposite each corner of each triangle, anticlockwise."""
    ends = mesh.simplices[:, [[1, 2], [2, 0], [0, 1]]]
    return ends, np.linalg.norm(mesh.points[ends[..., 0]] - mesh.points[ends[..., 1]], axis=2)


def _peeled(mesh: Delaunay) -> NDArray[np.bool_]:
    """Which triangles stay. One more, the last, stands for the outside, which the mesh calls -1."""
    ends, lengths = _edges(mesh)
    usual = float(np.quantile(lengths.max(axis=1), 0.75))
    longest = max(_NARROWEST_BAY, 1.75 * usual, 2 * _widest_lane(ends, lengths))
    kept = np.r_[np.ones(len(ends), bool), False]
    on_edge = set(mesh.convex_hull.ravel().tolist())
    outer = [(-lengths[t, c], t, c) for t, c in np.argwhere(mesh.neighbors < 0).tolist()]
    heapq.heapify(outer)
    while outer and -outer[0][0] > longest:
        _, triangle, corner = heapq.heappop(outer)
        if (apex := int(mesh.simplices[triangle, corner])) in on_edge:
            continue  # peeling it would cut the region in two, or cut a point off
        kept[triangle] = False
        on_edge.add(apex)
        for side in {0, 1, 2} - {corner}:
            inner = mesh.neighbors[triangle, side]
            facing = mesh.neighbors[inner].tolist().index(triangle)
            heapq.heappush(outer, (-lengths[inner, facing], inner, facing))
    return kept


def _widest_lane(ends: NDArray[np.intp], lengths: Array) -> float:
    """The widest gap between lines of points, such as two openings: by Kruskal's algorithm."""
    leader = list(range(ends.max() + 1))
    sizes, widest = Counter(leader), 0.0

    def group_of(point: int) -> int:
        while leader[point] != point:
            leader[point] = leader[leader[point]]
            point = leader[point]
        return point

    order = np.argsort(lengths, axis=None)
    for pair, length in zip(ends.reshape(-1, 2)[order].tolist(), lengths.flat[order], strict=True):
        first, second = map(group_of, pair)
        if first != second:
            if min(sizes[first], sizes[second]) >= _FEWEST_ON_A_LINE:
                widest = float(length)
            leader[first] = second
            sizes[second] += sizes[first]
    return widest


def _outline(mesh: Delaunay, kept: NDArray[np.bool_]) -> Array:
    following = dict(_edges(mesh)[0][kept[:-1, None] & ~kept[mesh.neighbors]].tolist())
    corners = [next(iter(following))]
    while corners[-1] in following:
        corners.append(following.pop(corners[-1]))
    return mesh.points[corners]
