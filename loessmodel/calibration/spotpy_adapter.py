"""spotpy's SCE-UA and its FAST curve, both on the unit cube.

spotpy's sampler deals the population into complexes, shuffles them and tests for convergence. Our repeater
evolves them. spotpy's own evolution draws from NumPy's global generator, so complexes that ran side by side
would take each other's numbers, and no search could be repeated or resumed.
"""

import logging
import random as python_random
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator

Loss = Callable[[np.ndarray], float]

PENALTY = 1e100  # the loss of a failed run
FAST_HARMONICS = 4

# The search has converged when the population has shrunk to this share of the ranges (geometric mean),
_SMALLEST_SPREAD = 1e-5
# or when so many shuffles have improved the best loss by less than this percentage.
_STALLED_SHUFFLES = 20
_STALLED_PERCENT = 1e-3
_IN_SPOTPY = threading.Lock()


class OutOfRuns(Exception):
    """No more runs may be made."""


class Runner(Protocol):
    def sample(self, size: int) -> tuple[np.ndarray, Sequence[float]]:
        """The first population and its losses."""

    def evolve(self, complexes: Sequence[Callable[[Loss], Any]]) -> list[Any]:
        """Call each complex with a loss function, and return their results in order."""


@cache
def import_spotpy() -> Any:
    """Importing spotpy sets up the root logger, which is for the program that uses us to do."""
    handlers = list(logging.root.handlers)
    import spotpy

    logging.root.handlers[:] = handlers
    return spotpy


@contextmanager
def _contained() -> Iterator[None]:
    """spotpy prints, and seeds the global generators. The caller's program must notice neither."""
    with _IN_SPOTPY, redirect_stdout(None):
        python_state, numpy_state = python_random.getstate(), np.random.get_state()  # noqa: NPY002
        generator = get_bit_generator()
        try:
            yield
        finally:
            set_bit_generator(generator)
            python_random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


def complex_size(dimensions: int) -> int:
    return 2 * dimensions + 1


def sce_ua(runner: Runner, dimensions: int, complexes: int, random: np.random.Generator) -> bool:
    """Shuffled complex evolution (Duan et al. 1992), until it converges (True) or runs are out (False)."""
    spotpy = import_spotpy()
    with suppress(OutOfRuns), ExitStack() as contained:
        population, losses = runner.sample(complexes * complex_size(dimensions))
        contained.enter_context(_contained())
        sampler = spotpy.algorithms.sceua(_UnitCube(dimensions), dbformat="noData")
        sampler.repeat = _Repeater(runner, losses, random, contained)
        sampler._sampleinputmatrix = lambda *shape: population  # it has no public way to take a first sample
        with np.errstate(divide="ignore"):  # spotpy takes the logarithm of the spread
            sampler.sample(
                repetitions=2 * len(population),  # never reached: spotpy counts only the first sample
                ngs=complexes,
                kstop=_STALLED_SHUFFLES,
                pcento=_STALLED_PERCENT,
                peps=_SMALLEST_SPREAD,
            )
        return True
    return False


def fast_waves(samples: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Two columns of a FAST curve with a random phase: the studied parameter's, and that of frequency 1."""
    spotpy = import_spotpy()
    with _contained():
        sampler = spotpy.algorithms.fast(_UnitCube(2), dbformat="noData")
        set_bit_generator(random.bit_generator)  # the phase comes from the global generator
        matrix = sampler.matrix([(0, 1)] * 2, samples, M=FAST_HARMONICS)
    return matrix[:samples, 0], matrix[:samples, 1]


class _UnitCube:
    """A spotpy setup. The repeater makes the runs, and hands in each loss as the simulation."""

    def __init__(self, dimensions: int) -> None:
        uniform = import_spotpy().parameter.Uniform
        self.parameters = [uniform(f"x{axis}", 0, 1, minbound=0, maxbound=1) for axis in range(dimensions)]

    def evaluation(self) -> list[float]:
        return [0.0]

    def objectivefunction(self, simulation: list[float], evaluation: list[float]) -> float:
        return simulation[0]


class _Repeater:
    """Does the sampler's jobs: first the runs of the sample, then the complexes of each shuffle."""

    def __init__(
        self,
        runner: Runner,
        losses: Sequence[float],
        random: np.random.Generator,
        contained: ExitStack,
    ) -> None:
        self.runner, self.losses, self.random, self.contained = runner, losses, random, contained
        self.phase: str | None = None

    def setphase(self, phase: str) -> None:
        self.phase = phase

    def start(self) -> None:
        """The workers are the runner's."""

    terminate = start

    def __call__(self, jobs: Iterable[tuple[Any, ...]]) -> list[Any]:
        if self.phase is None:
            return [(row, point, [self.losses[row]]) for row, point in jobs]
        self.contained.close()  # while the model runs, which is nearly all the time
        evolved = self.runner.evolve([partial(_complex_job, job, self.random.spawn(1)[0]) for job in jobs])
        self.contained.enter_context(_contained())
        return evolved


def _complex_job(job: tuple[Any, ...], random: np.random.Generator, loss: Loss) -> tuple[Any, ...]:
    """Takes a job, and gives its result, in the form that `sceua.simulate` does."""
    number, population, losses, *_ = job
    places = np.arange(complex_size(population.shape[1]))
    members = number + places * (len(population) // places.size)
    points, losses = _evolve(population[members], losses[members], loss, random)
    return number, [], [], [], points, losses, places, members, 0


def _evolve(
    points: np.ndarray, losses: np.ndarray, loss: Loss, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Duan's competitive evolution of a complex, whose points are in order with the best first."""
    size, dimensions = points.shape
    weights = np.arange(size - 1, 0, -1)
    with suppress(OutOfRuns):
        for _ in range(size):
            others = 1 + random.choice(size - 1, dimensions, replace=False, p=weights / weights.sum())
            simplex = np.append(0, np.sort(others))
            worst = simplex[-1]
            for point in _offspring(points[simplex], losses[0] >= PENALTY, random):
                if (found := loss(point)) <= losses[worst] and found < PENALTY:
                    break
            points[worst], losses[worst] = point, found
            order = np.argsort(losses, kind="stable")
            points, losses = points[order], losses[order]
    return points, losses


def _offspring(simplex: np.ndarray, all_failed: bool, random: np.random.Generator) -> Iterator[np.ndarray]:
    """What is tried in place of the worst point: its reflection, its contraction, and a random point.

    Points from the whole cube waste most runs once a parameter nears its bound. So a reflection that
    leaves the cube is mirrored back, and the random point comes from the box around the simplex.
    """
    centre, worst = simplex[:-1].mean(axis=0), simplex[-1]
    yield 1 - np.abs(1 - np.abs(2 * centre - worst))
    yield (centre + worst) / 2
    yield (
        random.random(worst.size) if all_failed else random.uniform(simplex.min(axis=0), simplex.max(axis=0))
    )
