"""Boosted decision trees, stored as plain arrays and run without the library that grew them."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np

from isoline.arrays import Codes, Samples
from isoline.kernels import kernel

ABREAST = 16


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
    """Take a case down several trees abreast, so that no step waits for the one before."""
    nodes, one, depth = np.empty(ABREAST, np.uint32), np.uint32(1), int(math.log2(leaves.shape[1]))
    for case in range(len(scores)):
        row = table[case]
        for first in range(0, len(columns), ABREAST):
            count = min(ABREAST, len(columns) - first)
            column, threshold, leaf = columns[first:], thresholds[first:], leaves[first:]
            for tree in range(count):
                nodes[tree] = one + np.uint32(row[column[tree, 0]] > threshold[tree, 0])
            for _ in range(depth - 1):
                for tree in range(count):
                    node = nodes[tree]
                    right = np.uint32(row[column[tree, node]] > threshold[tree, node])
                    nodes[tree] = node + node + one + right
            for tree in range(count):
                scores[case] += leaf[tree, nodes[tree] - np.uint32(columns.shape[1])]
            if abs(scores[case]) > settled:
                break
