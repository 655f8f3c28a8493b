"""Drainage of the soil, and groundwater whose outflow is a power of its storage. Depths in mm, times in h."""

import math

from loessmodel.base.compiled import equation
from loessmodel.processes.arithmetic import TINY, power

REFERENCE_OUTFLOW = 1 / 24  # q0, 1 mm a day: the outflow at which storage over outflow is `groundwater_time`
LINEAR_BELOW = 1.0001  # an exponent so near to 1 is taken as 1


@equation
def drainage(soil_water: float, capacity: float, rate: float, duration: float) -> float:
    """dW/dt = -rate (W/WM)^5, integrated exactly."""
    per_capacity = 1 / capacity
    slowing = 1 + 4 * rate * duration * (soil_water * per_capacity) ** 4 * per_capacity
    return soil_water - soil_water / math.sqrt(math.sqrt(slowing))


@equation
def steady_storage(outflow: float, time_constant: float, exponent: float) -> float:
    """Q = q0 (S/(q0 K))^m, solved for S."""
    return REFERENCE_OUTFLOW * time_constant * power(outflow * (1 / REFERENCE_OUTFLOW), 1 / exponent)


@equation
def recession_rate(stored: float, time_constant: float, exponent: float) -> float:
    """Q/S."""
    return power(stored / (REFERENCE_OUTFLOW * time_constant), exponent - 1) / time_constant


@equation
def receded(stored: float, rate: float, exponent: float, duration: float) -> float:
    """The exact solution of dS/dt = -Q from a `recession_rate`, for m > 1."""
    return stored * power(1 + (exponent - 1) * rate * duration, -1 / max(exponent - 1, TINY))


@equation
def towards_steady(before: float, after: float, steady: float) -> float:
    """A store cannot pass the level at which its outflow equals its inflow, however long the step."""
    return min(max(after, min(before, steady)), max(before, steady))
