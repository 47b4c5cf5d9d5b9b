"""Boosted decision trees, stored as plain arrays and run without the library that grew them."""

from dataclasses import dataclass
from os import PathLike

import numpy as np

from isoline.arrays import Codes, Samples
from isoline.kernels import kernel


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

    def log_odds(self, rows: Samples) -> Samples:
        """Score a table of shape (cases, features)."""
        if rows.ndim != 2 or rows.shape[1] != len(self.features):
            raise ValueError(f"expected shape (cases, {len(self.features)}), not {rows.shape}")
        scores = np.zeros(len(rows), np.float32)
        table = np.ascontiguousarray(rows.T, np.float32)
        _add_leaves(table, self.columns, self.thresholds, self.leaves, scores)
        return scores


@kernel
def _add_leaves(
    table: Samples, columns: Codes, thresholds: Samples, leaves: Samples, scores: Samples
) -> None:
    """Take all cases down a tree a level at a time, so that no step waits for the one before."""
    nodes, one = np.empty(len(scores), np.uint32), np.uint32(1)
    for tree in range(len(columns)):
        column, threshold, leaf = columns[tree], thresholds[tree], leaves[tree]
        for case in range(len(nodes)):
            nodes[case] = 0
        width = 1
        while width < len(leaf):
            for case in range(len(nodes)):
                node = nodes[case]
                right = np.uint32(table[column[node], case] > threshold[node])
                nodes[case] = node + node + one + right
            width *= 2
        for case in range(len(nodes)):
            scores[case] += leaf[nodes[case] - np.uint32(len(column))]
