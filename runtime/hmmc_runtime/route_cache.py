"""What users ask of single paths, worked out for a group of them at first use."""

from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Ints, read_only
from hmmc_runtime.engine.route_scores import log_probabilities
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.features import features_of


class RouteCache:
    def __init__(self, routes: Routes) -> None:
        self.routes = routes
        self._runs: dict[str, tuple[Ints, list[int], tuple[str, ...]]] = {}

    @cached_property
    def states(self) -> tuple[Ints, list[int], list[int]]:
        """Those of all paths, and where each path's begin and stop."""
        states, firsts, stops = self.routes.states()
        return read_only(states), firsts.tolist(), stops.tolist()

    @cached_property
    def log_probabilities(self) -> list[float]:
        listed: list[float] = log_probabilities(self.routes).tolist()
        return listed

    def runs(self, label_set: str) -> tuple[Ints, list[int], tuple[str, ...]]:
        """The start, end and label of all runs; the bounds of each row's; the labels' names."""
        if label_set not in self._runs:
            routes, number = self.routes, self.routes.blueprint.label_set(label_set)
            names = routes.blueprint.label_sets[number].labels
            found = features_of(routes, number, np.ones(len(names), bool))
            table = np.concatenate(
                [np.empty((0, 4), int), *(np.column_stack(r[:4]) for r, _ in found)]
            )
            bounds = table[:, 0].searchsorted(np.arange(len(routes.row_bounds))).tolist()
            self._runs[label_set] = table[:, 1:], bounds, names
        return self._runs[label_set]
