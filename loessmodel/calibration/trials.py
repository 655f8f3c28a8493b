"""What the search and the sensitivity analysis share: their seed, and what counts as a failed run."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from loessmodel.base.errors import InputError

Outcome = TypeVar("Outcome")


def seeded(seed: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"the seed is {seed}", remedy="Give a whole number of 0 or more.")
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
