"""The way down to the nearest minimum, in few runs, for any objective.

Near a point, the simulated series is taken as linear in the parameters. The objective of that linear model is
minimised at no cost in runs, with a penalty on long steps, as in the Levenberg-Marquardt method.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loessmodel.calibration.blur import Blur

Simulate = Callable[[list[np.ndarray]], list[np.ndarray | None]]  # the series of each point; None if it fails
Loss = Callable[[Sequence[np.ndarray], np.ndarray], float]  # of the records and a series

_NUDGE = 0.002  # of each range, for the finite differences
_FIRST_PENALTY, _LEAST_PENALTY = 0.3, 1e-4  # on the squared length of a step, as shares of the loss
_RETRIES = 3
_FURTHEST = 0.4  # of the cube, for the points around a minimum


class Minimum(NamedTuple):
    point: np.ndarray
    loss: float
    series: np.ndarray
    slopes: np.ndarray | None  # of the series, by parameter, at or near the point


@dataclass(frozen=True, eq=False)
class _Linear:
    """The linear model around a point."""

    point: np.ndarray
    series: np.ndarray
    slopes: np.ndarray
    observed: Sequence[np.ndarray]
    loss_of: Loss

    def loss(self, point: np.ndarray) -> float:
        # Not `@`, whose sums may depend on the number of threads.
        loss = self.loss_of(self.observed, self.series + np.einsum("i,ij", point - self.point, self.slopes))
        return loss if np.isfinite(loss) else 1e9

    def blurred(self, blur: Blur) -> "_Linear":
        return _Linear(self.point, blur(self.series), blur(self.slopes), blur.observed, self.loss_of)

    def step(self, penalty: float) -> np.ndarray:
        from scipy.optimize import Bounds, minimize

        here = max(self.loss(self.point), 1e-12)

        def penalised(point: np.ndarray) -> float:
            return self.loss(point) / here + penalty * np.square(point - self.point).sum()

        found = minimize(penalised, self.point, method="SLSQP", bounds=Bounds(0, 1), options={"maxiter": 40})
        return np.clip(found.x, 0, 1)


@dataclass(frozen=True, eq=False)
class Descent:
    simulate: Simulate
    observed: Sequence[np.ndarray]
    loss: Loss
    least_gain: float  # a step that lowers the loss by less is the last
    simulate_roughly: Simulate | None = None  # a cheaper model to take the slopes from

    def at(self, point: np.ndarray) -> Minimum | None:
        """Where to start; None if the point cannot be run or scored."""
        (series,) = self.simulate([point])
        if series is None or not np.isfinite(loss := self.loss(self.observed, series)):
            return None
        return Minimum(point, loss, series, None)

    def run(self, best: Minimum, max_runs: int) -> Minimum:
        """Each step is tried in two forms at once, which keeps two workers busy."""
        penalty, for_slopes = _FIRST_PENALTY, best.point.size + bool(self.simulate_roughly)
        while max_runs >= for_slopes + 2 and best.loss > self.least_gain / 100:
            slopes, max_runs = self._slopes(best), max_runs - for_slopes
            before = best = best._replace(slopes=slopes)
            linear = _Linear(best.point, best.series, slopes, self.observed, self.loss)
            blur = Blur.to_match(self.observed, best.series)
            for _ in range(min(_RETRIES, max_runs // 2)):
                penalties = [penalty, penalty if blur else 10 * penalty]
                points = [linear.step(penalty), (linear.blurred(blur) if blur else linear).step(penalties[1])]
                if not blur and before.loss - linear.loss(points[0]) < self.least_gain / 100:
                    break  # not even the linear model hopes for anything
                max_runs, penalty, blur = max_runs - 2, 10 * penalties[1], None
                for point, tried, series in zip(points, penalties, self.simulate(points), strict=True):
                    if series is not None and (loss := self.loss(self.observed, series)) < best.loss:
                        best, penalty = Minimum(point, loss, series, slopes), max(tried / 5, _LEAST_PENALTY)
                if best is not before:
                    break
            if before.loss - best.loss <= self.least_gain:
                break
        return best

    def around(self, minimum: Minimum, excess: float, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Points in random directions at which the linear model's loss is higher by `excess` at most.

        They reach furthest along what the records leave open.
        """
        from scipy.optimize import brentq

        assert minimum.slopes is not None
        linear = _Linear(minimum.point, minimum.series, minimum.slopes, self.observed, self.loss)
        spread = np.square(minimum.series - minimum.series.mean()).sum() + 1e-300
        curvature, axes = np.linalg.eigh(np.einsum("ik,jk", minimum.slopes, minimum.slopes) / spread)
        reach = axes / np.sqrt(np.maximum(curvature, 0) / excess + 1 / _FURTHEST**2)

        def moved(length: float) -> np.ndarray:
            return np.clip(minimum.point + length * direction, 0, 1)

        def too_high(length: float) -> float:
            return linear.loss(moved(length)) - minimum.loss - excess

        while True:
            direction = random.normal(size=minimum.point.size)
            direction = reach @ (direction / np.linalg.norm(direction))
            yield moved(1.0 if too_high(1.0) <= 0 else brentq(too_high, 0, 1, xtol=0.01))

    def _slopes(self, at: Minimum) -> np.ndarray:
        nudges = np.where(at.point < 0.5, _NUDGE, -_NUDGE)
        points = list(at.point + np.diag(nudges))
        if self.simulate_roughly:
            centre, *nudged = self.simulate_roughly([at.point, *points])
        else:
            centre, nudged = at.series, self.simulate(points)
        changes = [0 * at.series if centre is None or each is None else each - centre for each in nudged]
        return np.array(changes) / nudges[:, None]
