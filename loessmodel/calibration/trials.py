"""What the search and the sensitivity analysis share: their seed, failed runs, and logged runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.calibration.run_log import LoggedRun, RunLog
from loessmodel.parallel.workers import Workers

Outcome = TypeVar("Outcome")
SeriesJob = Callable[[Any, dict[str, float]], np.ndarray]


def require_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"the seed is {seed}", remedy="Give a whole number of 0 or more.")


def seeded(seed: int) -> np.random.Generator:
    require_seed(seed)
    return np.random.default_rng(seed)


def attempt(
    function: Callable[[Any, dict[str, float]], Outcome], context: Any, values: dict[str, float]
) -> tuple[Outcome | None, str | None]:
    """The outcome of a run, or why it failed."""
    try:
        return function(context, dict(values)), None
    except MemoryError as error:  # no fault of the values: to penalise it would tie results to the machine
        raise InputError("a run ran out of memory", remedy="Use fewer workers.") from error
    except InputError as error:
        return None, str(error)
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"


def series_run(function: SeriesJob, context: Any, values: dict[str, float]) -> LoggedRun:
    series, error = attempt(function, context, values)
    if series is not None and not np.isfinite(series).all():
        series, error = None, "the series is not finite"
    return LoggedRun(values, np.nan, {}, error, series)


def logged_runs(
    workers: Workers,
    log: RunLog,
    label: str,
    make_run: Callable[[Any, dict[str, float]], LoggedRun],
    sets: Sequence[dict[str, float]],
) -> Iterator[LoggedRun]:
    """The run of each set of values: from the log, or else made and added to it."""
    missing = {tuple(values.items()): values for values in sets if log.find(label, values) is None}
    made = workers.map(make_run, missing.values())
    for values in sets:
        if (run := log.find(label, values)) is None:
            log.append(label, run := next(made))
        yield run
