"""Grows boosted trees with LightGBM, and turns them into the engine's `Forest`."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import lightgbm
import numpy as np

import isoline
from training.data.manifest import FOLDS


@dataclass(frozen=True)
class Cases:
    """A table to learn from. All rows of a patient are in one fold."""

    rows: np.ndarray
    truth: np.ndarray
    weight: np.ndarray
    fold: np.ndarray

    @classmethod
    def join(cls, parts: list["Cases"]) -> "Cases":
        """Put tables end to end."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: np.ndarray) -> "Cases":
        return Cases(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Recipe:
    """How to grow one model. `rising` and `falling` features may push the odds only one way."""

    features: tuple[str, ...]
    trees: int
    depth: int
    learning_rate: float
    rising: tuple[str, ...] = ()
    falling: tuple[str, ...] = ()
    feature_share: float = 0.5
    least_leaf: int = 100

    def grow(self, cases: Cases) -> isoline.Forest:
        """Return the forest for these cases. The same cases give the same forest."""
        directions = [(name in self.rising) - (name in self.falling) for name in self.features]
        options = {
            "objective": "binary",
            "max_depth": self.depth,
            "num_leaves": 2**self.depth,
            "learning_rate": self.learning_rate,
            "feature_fraction": self.feature_share,
            "min_data_in_leaf": self.least_leaf,
            "monotone_constraints": directions,
            "lambda_l2": 10,
            "max_bin": 63,
            "use_missing": False,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": 1,
            "seed": 0,
            "verbose": -1,
        }
        table = lightgbm.Dataset(cases.rows, cases.truth, weight=cases.weight)
        return self._convert(lightgbm.train(options, table, self.trees))

    def grow_by_fold(self, cases: Cases) -> list[isoline.Forest]:
        """Return a forest without each fold in turn, and last the one from all."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(
                pool.map(lambda fold: self.grow(cases[cases.fold != fold]), range(FOLDS + 1))
            )

    def _convert(self, booster: lightgbm.Booster) -> isoline.Forest:
        trees, nodes = booster.dump_model()["tree_info"], 2**self.depth - 1
        columns = np.zeros((len(trees), nodes), np.uint8)
        thresholds = np.full((len(trees), nodes), np.inf, np.float32)
        leaves = np.zeros((len(trees), nodes + 1), np.float32)

        def place(tree: int, node: int, branch: dict[str, Any]) -> None:
            if node >= nodes:
                leaves[tree, node - nodes] = branch["leaf_value"]
            elif "leaf_value" in branch:  # an early leaf is passed on down the left
                place(tree, 2 * node + 1, branch)
            else:
                columns[tree, node], thresholds[tree, node] = (
                    branch["split_feature"],
                    branch["threshold"],
                )
                place(tree, 2 * node + 1, branch["left_child"])
                place(tree, 2 * node + 2, branch["right_child"])

        for index, tree in enumerate(trees):
            place(index, 0, tree["tree_structure"])
        return isoline.Forest(self.features, columns, thresholds, leaves)
