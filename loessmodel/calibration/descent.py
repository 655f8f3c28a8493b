"""The way down to the nearest minimum, in few runs, for any objective.

Near a point, the simulated series is taken as linear in the parameters. The objective of that linear model is
minimised at no cost in runs, with a penalty on long steps, as in the Levenberg-Marquardt method.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_NUDGE = 0.002  # of each range, for the finite differences
_FIRST_PENALTY, _LEAST_PENALTY = 0.1, 1e-5  # on the squared length of a step, in the unit cube
_PENALTIES = np.array([1.0, 10.0])  # each step is tried with these multiples, at once
_RETRIES = 3


class Minimum(NamedTuple):
    point: np.ndarray
    loss: float
    series: np.ndarray
    slopes: np.ndarray | None  # of the series, by parameter, at or near the point


@dataclass(frozen=True)
class Descent:
    simulate: Callable[[list[np.ndarray]], list[np.ndarray | None]]  # None for a run that failed
    loss: Callable[[np.ndarray], float]
    least_gain: float  # a step that lowers the loss by less is the last

    def run(self, start: np.ndarray, max_runs: int) -> Minimum | None:
        """None if the start cannot be run or scored."""
        (series,) = self.simulate([start])
        if series is None or not np.isfinite(loss := self.loss(series)):
            return None
        best, penalty, left = (
            Minimum(start, loss, series, None),
            _FIRST_PENALTY * min(loss, 1.0),
            max_runs - 1,
        )
        while left >= start.size + _PENALTIES.size and best.loss > 1e-9:
            before, left = best._replace(slopes=self._slopes(best)), left - start.size
            best = before
            for _ in range(min(_RETRIES, left // _PENALTIES.size)):
                penalties = max(penalty, _LEAST_PENALTY * min(before.loss, 1.0)) * _PENALTIES
                points = [self._step(before, each) for each in penalties]
                left, penalty = left - len(points), penalties[-1] * _PENALTIES[-1]
                for point, tried, series in zip(points, penalties, self.simulate(points), strict=True):
                    if series is not None and (loss := self.loss(series)) < best.loss:
                        best, penalty = Minimum(point, loss, series, before.slopes), tried / 5
                if best is not before:
                    break
            if before.loss - best.loss <= self.least_gain:
                break
        return best

    def around(self, minimum: Minimum, excess: float, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Points in random directions at which the linear model's loss is higher by `excess`, or by less at
        the edge of the cube. They reach furthest along what the records leave open."""
        from scipy.optimize import brentq

        assert minimum.slopes is not None
        weights = np.square(minimum.series - minimum.series.mean()).sum() + 1e-300
        curvature, axes = np.linalg.eigh(minimum.slopes @ minimum.slopes.T / weights)
        reach = axes / np.sqrt(np.maximum(curvature, 0) / excess + 4)

        def moved(length: float) -> np.ndarray:
            return np.clip(minimum.point + length * direction, 0, 1)

        def too_high(length: float) -> float:
            return self._linear_loss(minimum, moved(length)) - minimum.loss - excess

        while True:
            direction = random.normal(size=minimum.point.size)
            direction = reach @ (direction / np.linalg.norm(direction))
            yield moved(1.0 if too_high(1.0) <= 0 else brentq(too_high, 0, 1, xtol=0.01))

    def _slopes(self, at: Minimum) -> np.ndarray:
        nudges = np.where(at.point < 0.5, _NUDGE, -_NUDGE)
        nudged = self.simulate(list(at.point + np.diag(nudges)))
        return (
            np.array([(at.series if each is None else each) - at.series for each in nudged]) / nudges[:, None]
        )

    def _linear_loss(self, at: Minimum, point: np.ndarray) -> float:
        # Not `@`, whose sums may depend on the number of threads.
        loss = self.loss(at.series + np.einsum("i,ij", point - at.point, at.slopes))  # type: ignore[arg-type]
        return loss if np.isfinite(loss) else at.loss + 1e3

    def _step(self, at: Minimum, penalty: float) -> np.ndarray:
        from scipy.optimize import Bounds, minimize

        def penalised(point: np.ndarray) -> float:
            return (self._linear_loss(at, point) + penalty * np.square(point - at.point).sum()) / at.loss

        found = minimize(penalised, at.point, method="SLSQP", bounds=Bounds(0, 1), options={"maxiter": 40})
        return np.clip(found.x, 0, 1)
