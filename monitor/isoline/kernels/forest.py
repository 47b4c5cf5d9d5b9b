"""Boosted decision trees, stored as plain arrays and run without the library that grew them."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from isoline.kernels import choose, inline, inner, kernel, least, load, store
from isoline.model.arrays import Codes, Samples

ABREAST = 32  # cases
ROUND, STAGE = 16, 80  # trees: between looks at the scores, and between dropping settled cases

Tree = tuple[Codes, Samples, Samples]


@dataclass(frozen=True, eq=False)
class Forest:
    """Complete binary trees of one depth, whose leaves add up to log-odds.

    Attributes
    ----------
    features
        The name of each column that `log_odds` takes.
    columns, thresholds
        Of shape (trees, nodes), level by level. A value above the threshold goes right.
    leaves
        Of shape (trees, nodes + 1).
    """

    features: tuple[str, ...]
    columns: Codes
    thresholds: Samples
    leaves: Samples

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Forest":
        """Read a file that `save` wrote. It holds arrays only, never a pickle."""
        with np.load(path) as file:
            features = tuple(file["features"].tolist())
            return cls(features, file["columns"], file["thresholds"], file["leaves"])

    def save(self, path: str | PathLike[str]) -> None:
        """Write an ``.npz`` file."""
        np.savez_compressed(path, **vars(self))

    def log_odds(self, rows: Samples, *, settled: float = math.inf) -> Samples:
        """Score a table (cases, features). A score beyond ±`settled` is not refined further."""
        if rows.ndim != 2 or rows.shape[1] != len(self.features):
            raise ValueError(f"expected shape (cases, {len(self.features)}), not {rows.shape}")
        scores, table = np.zeros(len(rows), np.float32), np.ascontiguousarray(rows, np.float32)
        _add_leaves(table, self.columns, self.thresholds, self.leaves, settled, scores)
        return scores


@kernel
def _add_leaves(
    table: Samples,
    columns: Codes,
    thresholds: Samples,
    leaves: Samples,
    settled: float,
    scores: Samples,
) -> None:
    """Take the cases through a stage of trees at a time, and drop those that are settled."""
    cases, count = np.empty(len(table), np.uint64), len(table)
    tile = np.zeros((table.shape[1] + 1, ABREAST), np.float32)  # a case to a lane; scores last
    branches = np.empty((leaves.shape[1], ABREAST), np.float32)
    for case in range(count):
        cases[case] = case
    step = STAGE if settled < math.inf else len(leaves)
    for first in range(0, len(leaves), step):
        trees, kept = slice(first, first + step), 0
        for start in range(0, count, ABREAST):
            batch = cases[start : min(start + ABREAST, count)]
            for lane in range(len(batch)):
                row = table[batch[lane]]
                for column in range(len(row)):
                    tile[column, lane] = row[column]
                tile[-1, lane] = scores[batch[lane]]
            _add_trees(tile, (columns[trees], thresholds[trees], leaves[trees]), settled, branches)
            for lane in range(len(batch)):
                scores[batch[lane]], cases[kept] = tile[-1, lane], batch[lane]
                kept += not abs(tile[-1, lane]) > settled
        count = kept


@inner
def _add_trees(tile: Samples, trees: Tree, settled: float, branches: Samples) -> None:
    columns, thresholds, leaves = trees
    sums = load(tile, (len(tile) - 1, 0), ABREAST)
    for first in range(0, len(leaves), ROUND):
        sizes, refined = choose(sums, 0, sums, -1 * sums), sums
        if least(sizes) > settled:
            break
        for tree in range(first, min(first + ROUND, len(leaves))):
            refined += _leaves(tile, (columns[tree], thresholds[tree], leaves[tree]), branches)
        sums = choose(sizes, settled, sums, refined)
    store(tile, (len(tile) - 1, 0), sums)


@inline
def _leaves(tile: Samples, tree: Tree, branches: Samples) -> Samples:
    """Return each case's leaf. Every node chooses for all at once, from the leaves to the root."""
    leaves = len(tree[2])
    lowest = leaves // 8 if leaves >= 8 else leaves // 2
    for node in range(lowest, 2 * lowest):
        chosen = _bough(tile, tree, node) if leaves >= 8 else _twig(tile, tree, node)
        store(branches, (node, 0), chosen)
    for node in range(lowest - 1, 0, -1):
        left = load(branches, (2 * node, 0), ABREAST)
        right = load(branches, (2 * node + 1, 0), ABREAST)
        store(branches, (node, 0), _fork(tile, tree, node, left, right))
    return load(branches, (1, 0), ABREAST)


@inline
def _bough(tile: Samples, tree: Tree, node: int) -> Samples:
    """Choose among eight leaves. The three lowest levels are spelled out, to stay in registers."""
    left, right = _branch(tile, tree, 2 * node), _branch(tile, tree, 2 * node + 1)
    return _fork(tile, tree, node, left, right)


@inline
def _branch(tile: Samples, tree: Tree, node: int) -> Samples:
    left, right = _twig(tile, tree, 2 * node), _twig(tile, tree, 2 * node + 1)
    return _fork(tile, tree, node, left, right)


@inline
def _twig(tile: Samples, tree: Tree, node: int) -> Samples:
    leaves = tree[2]
    left = 2 * node - len(leaves)
    return _fork(tile, tree, node, leaves[np.uint64(left)], leaves[np.uint64(left + 1)])


@inline
def _fork(tile: Samples, tree: Tree, node: int, left: Any, right: Any) -> Samples:
    """Choose at a node. They count from 1 here, so that its children are 2n and 2n + 1."""
    columns, thresholds, _ = tree
    at = np.uint64(node - 1)
    return choose(load(tile, (columns[at], 0), ABREAST), thresholds[at], right, left)
