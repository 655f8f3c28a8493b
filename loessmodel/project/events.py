"""What a project says about the periods to simulate."""

import re
import unicodedata
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from loessmodel.base.settings import Duration, InputPath, Settings
from loessmodel.project.rain import Rain
from loessmodel.project.values import Moment, Name, is_number, parse_moment

LONGEST_FLOOD = timedelta(days=31)  # a longer event is a continuous run
UNDATED = datetime(2000, 7, 1)  # the start of a design storm that gives none


def _baseflow(value: Any) -> Any:
    if value == "observed" or (is_number(value) and value >= 0):
        return value
    raise ValueError('give a discharge in m3/s, or "observed"')


Baseflow = Annotated[float | Literal["observed"], PlainValidator(_baseflow)]
MM_PER_MINUTE = {"mm/min": 1.0, "mm/h": 1 / 60, "L/(s·hm2)": 0.006}


def _formula_unit(value: Any) -> Any:
    """The litres per second and hectare of Chinese storm formulas have many spellings."""
    letters = re.sub(r"\W", "", unicodedata.normalize("NFKC", str(value))).lower()
    return "L/(s·hm2)" if letters in ("lshm2", "lsha", "lhm2s", "lhas", "升秒公顷") else value


class SpinUp(Settings):
    """Run the weather before each event to find its initial state."""

    duration: Duration
    """How long before the event to start, from `initial_wetness`, such as "90d"."""
    rain: Rain | None = None
    """A longer record, often daily, with the keys of `[rain]`. Left out: `[rain]` itself."""


class DesignStorm(Settings):
    """Either a depth, which falls as a triangle, or the Chicago storm of i = a (1 + c lg P)/(t + b)^n."""

    duration: Duration
    """How long it rains."""
    depth_mm: PositiveFloat | None = Field(None, le=5000)
    """The depth of rain."""
    a: PositiveFloat | None = None
    """The formula's scale, with t in minutes."""
    b: NonNegativeFloat = 0.0
    """The formula's offset, in minutes."""
    n: float | None = Field(None, gt=0, le=1)
    """The formula's exponent."""
    c: NonNegativeFloat = 0.0
    """The formula's growth with the return period."""
    return_period_years: float = Field(1.0, ge=1)
    """P in the formula."""
    unit: Annotated[Literal["mm/min", "mm/h", "L/(s·hm2)"], BeforeValidator(_formula_unit)] | None = None
    """The unit of i: "mm/min", "mm/h" or "L/(s·hm2)"; never guessed."""
    peak_position: float = Field(0.4, gt=0, lt=1)
    """When the peak comes, as a share of the duration."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        formula = {"a", "b", "n", "c", "return_period_years", "unit"} & self.model_fields_set
        if formula if self.depth_mm else not formula >= {"a", "n", "unit"}:
            raise ValueError(
                "give either depth_mm, or a, n and unit (and b, c, return_period_years as needed)"
            )
        if not timedelta(minutes=1) <= self.duration <= timedelta(days=10):
            raise ValueError("a design storm lasts from a minute to ten days")
        return self


class Event(Settings):
    """A period to simulate: one flood, or, if longer than 31 days, a continuous run."""

    name: Name
    """Its name, and that of its folder of results."""
    start: Moment
    """When it starts. A design storm may leave it out."""
    end: Moment
    """When it ends. A design storm may leave it out, and then ends twelve hours after its rain."""
    design_storm: DesignStorm | None = None
    """Rain to use in place of the record."""
    pick_floods: PositiveInt | None = None
    """In place of the whole period, run this many of the highest floods observed in it, each as an event."""
    initial_wetness: float | None = Field(None, ge=0, le=1)
    """W/WM at the start of this event, in place of the parameter and of any spin-up."""
    initial_state: InputPath | None = None
    """The `state.nc` of a run that ended at this event's start."""
    baseflow: Baseflow | None = None
    """In place of `[run] baseflow`."""

    @model_validator(mode="before")
    @classmethod
    def _time_design_storm(cls, event: Any) -> Any:
        if isinstance(event, dict) and isinstance(event.get("design_storm"), dict) and "end" not in event:
            event = {"start": UNDATED} | event
            storm = DesignStorm.model_validate(event["design_storm"])
            return event | {"end": parse_moment(event["start"]) + storm.duration + timedelta(hours=12)}
        return event

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"it ends ({self.end}) before it has begun ({self.start})")
        if self.design_storm and self.design_storm.duration > self.end - self.start:
            raise ValueError("it ends before its design storm does")
        if self.pick_floods and (self.design_storm or self.initial_state):
            raise ValueError("pick_floods goes with neither design_storm nor initial_state")
        if self.initial_state and (self.initial_wetness is not None or self.baseflow is not None):
            raise ValueError("initial_state holds the wetness and the baseflow; give it alone")
        return self

    @property
    def is_continuous(self) -> bool:
        return self.end - self.start > LONGEST_FLOOD
