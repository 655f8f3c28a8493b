"""Whether a fitted model predicts well enough to attribute a change with."""

import math

from loessmodel.base.messages import warn

_FAIR_NSE = 0.5


def is_skilful(subject: str, trial: str, **scores: float) -> bool:
    """False, with a warning, if no score (NSE, and perhaps KGE) on the `trial` is above zero."""
    if scores["NSE"] >= _FAIR_NSE:
        return True
    listed = ", ".join(f"{name} {score:.2f}" for name, score in scores.items() if not math.isnan(score))
    if any(score > 0 for score in scores.values()):
        warn(f"{subject} predicts {trial} poorly ({listed}), so its shares are rough at best.")
        return True
    warn(
        f"{subject} predicts {trial} without skill ({listed or 'they do not vary'}), "
        "so its shares are left out."
    )
    return False
