"""Dividing the cities of a tour into regions: the boxes of a rotated k-d tree, or its seams."""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import fill_uniform
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.arrays import Floats, FloatTable, Indices, IntTable, ShortInts

_SAMPLE_PER_BOX = 512
_MOST_SAMPLED = 2**20
_AT_ONCE = 2**16  # sites that are labelled, which bounds a rank's memory
_SKEW = 0.06  # of the seams' cuts. At any angle, those of the boxes pass through the same centre


class CuttingTree(NamedTuple):
    """A k-d tree of cutting planes. Node 0 is the root, and a child ~r stands for box r."""

    planes: FloatTable  # per node: a unit normal, and the offset along it
    children: IntTable  # per node: the child below the plane, and the child above it


class Division:
    """A division of the sites into boxes of about equal counts.

    `key` draws the angle of the boxes, so that each pass has other borders.
    """

    def __init__(self, space: FloatTable, boxes: int, key: int) -> None:
        stride = max(1, len(space) // min(_SAMPLE_PER_BOX * boxes, _MOST_SAMPLED))
        self.regions = boxes
        self._space, self._sample = space, np.arange(0, len(space), stride, dtype=np.uint32)
        self._boxes = _tree_over(space[self._sample], boxes, key)
        self._seams: tuple[Floats, CuttingTree] | None = None  # their widths by box, and their tree

    def narrow_to_seams(self, share: float, regions: int, key: int) -> None:
        """Make the regions cover only that share of each box which is nearest to its border."""
        boxes, gaps = self._located(self._boxes, self._sample)
        order, counts = np.lexsort((gaps, boxes)), np.bincount(boxes, minlength=self.regions)
        quantiles = counts.cumsum() - counts + (share * counts).astype(np.int64)
        widths = gaps[order].take(quantiles, mode="clip")
        in_seams = self._space[self._sample[gaps <= widths[boxes]]]
        self.regions, self._seams = regions, (widths, _tree_over(in_seams, regions, key, _SKEW))

    def labels(self, machine: Machine, anchors: Indices | None) -> ShortInts:
        """Return the region of every site, or of its anchor if it has one. Collective."""
        labels = machine.shared_array((len(self._space),), np.int32)
        start, stop = machine.block(len(labels))
        for first in range(start, stop, _AT_ONCE):
            sites = np.arange(first, min(first + _AT_ONCE, stop), dtype=np.uint32)
            labels[sites] = self.regions_of(sites if anchors is None else anchors[sites])
        machine.allgather_in_place(labels)
        return labels

    def regions_of(self, sites: Indices) -> ShortInts:
        """Return the region of each site, or the number of regions for a site that is in none."""
        boxes, gaps = self._located(self._boxes, sites)
        if self._seams is None:
            return boxes
        widths, tree = self._seams
        in_seams, regions = gaps <= widths[boxes], np.full_like(boxes, self.regions)
        regions[in_seams] = self._located(tree, sites[in_seams])[0]
        return regions

    def _located(self, tree: CuttingTree, sites: Indices) -> tuple[ShortInts, Floats]:
        boxes, gaps = np.empty(len(sites), np.int32), np.empty(len(sites))
        locate(tree, self._space, sites, boxes, gaps)
        return boxes, gaps


def _tree_over(sample: FloatTable, boxes: int, key: int, skew: float = 0.0) -> CuttingTree:
    """Return a tree whose boxes hold equal parts of a sample, at an angle drawn from `key`.

    The first cut is off centre by the share `skew`, and each deeper one by half as much.
    """
    axes = _random_axes(key, is_flat=not sample[:, 2].any())
    turned = axes[:, :1] * sample[:, 0] + axes[:, 1:2] * sample[:, 1] + axes[:, 2:] * sample[:, 2]
    planes: list[list[float]] = []
    children: list[list[int]] = []

    def split(points: FloatTable, first: int, count: int, skew: float) -> int:
        if count == 1 or points.shape[1] == 0:
            return ~first
        axis, node, lower = _widest(points), len(planes), count // 2
        middle = int(points.shape[1] * (lower / count + skew))
        offset = np.partition(points[axis], middle)[middle]
        planes.append([*axes[axis], offset])
        children.append([])
        is_above = points[axis] >= offset
        children[node] += [split(points[:, ~is_above], first, lower, skew / 2)]
        children[node] += [split(points[:, is_above], first + lower, count - lower, skew / 2)]
        return node

    split(turned, 0, boxes, skew)
    return CuttingTree(np.array(planes).reshape(-1, 4), np.array(children, np.int64).reshape(-1, 2))


def _widest(points: FloatTable) -> int:
    """Return the axis, a row of `points`, on which the middle four fifths spread furthest."""
    ends = points.shape[1] // 10, points.shape[1] * 9 // 10
    return int(np.diff(np.partition(points, ends, axis=1)[:, ends]).argmax())


def _random_axes(key: int, *, is_flat: bool) -> FloatTable:
    """Return three perpendicular unit vectors: the rotation of a random quaternion."""
    numbers = np.empty(4)
    fill_uniform(key, np.arange(4), numbers)
    w, x, y, z = ((numbers - 0.5) * ((1, 0, 0, 1) if is_flat else 1)).tolist()
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
    return np.array(rows) / (w * w + x * x + y * y + z * z)


@kernel
def locate(
    tree: CuttingTree, space: FloatTable, sites: Indices, boxes: ShortInts, gaps: Floats
) -> None:
    """Find each site's box, and its distance from the box's border."""
    planes = tree.planes
    for n in range(len(sites)):
        x, y, z = space[sites[n], 0], space[sites[n], 1], space[sites[n], 2]
        node, gap = 0 if len(planes) else ~0, math.inf
        while node >= 0:
            height = x * planes[node, 0] + y * planes[node, 1] + z * planes[node, 2]
            gap = min(gap, abs(height - planes[node, 3]))
            node = tree.children[node, int(height >= planes[node, 3])]
        boxes[n], gaps[n] = ~node, gap
