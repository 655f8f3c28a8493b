"""The routing steps, against the table of time steps in docs/model.md."""

from types import SimpleNamespace

import numpy as np
import pytest

from loessmodel.forcing import clock
from loessmodel.forcing.clock import StepRules, Steps, divide, travel_time
from loessmodel.forcing.period import Period
from loessmodel.forcing.rain import Rainfall, Spreader
from tests.building import chain

RULES = StepRules(land=20.0, channel=5.0, quiet_after=3600.0)
HOUR, DAY = 3600, 86400


def test_the_travel_time_of_a_plane_is_the_mean_of_the_kinematic_wave():
    rain, length = 0.01 / HOUR, 500.0
    equilibrium = (0.05 * length / 0.1**0.5) ** 0.6 / rain**0.4
    # The storage is 5/8 of the rain in that time, and grows as the flow to the power 3/5.
    plane = chain(1000, length=0.5, width=7.0, slope=0.1)
    assert travel_time(plane) == pytest.approx(3 / 8 * equilibrium, rel=2e-3)


@pytest.mark.parametrize(
    ("travel", "cell_size", "expected"),
    [
        (200, 30, (10, 3, HOUR)),
        (900, 30, (22.5, 6, HOUR)),
        (9000, 30, (150, 30 / 4.5, 18000)),
        (900, 4, (22.5, 3, HOUR)),
    ],
)
def test_steps_follow_the_travel_time_and_the_cell(monkeypatch, travel, cell_size, expected):
    monkeypatch.setattr(clock, "travel_time", lambda network: travel)
    assert StepRules.automatic(SimpleNamespace(cell_area=cell_size**2)) == StepRules(
        *expected, crossing=cell_size / 4.5
    )


@pytest.mark.parametrize(("intensity", "stretch"), [(240, 1), (60, 1), (15, 2), (0.6, 10), (0.01, 12)])
def test_light_rain_stretches_the_steps_unless_they_are_fixed(intensity, stretch):
    assert RULES.bounded(Steps(), intensity) == (20 * stretch, 5 * stretch, 0)
    assert RULES.bounded(Steps(8, 2, 500), intensity) == (8, 2, 0)
    assert StepRules.fixed(30).bounded(Steps(), intensity) == (30, 30, 0)


def test_a_fixed_step_holds_until_a_day_after_the_rain():
    assert StepRules.fixed(30).bounded(Steps(99, 77, DAY - 1), 0) == (30, 30, DAY - 1)
    assert StepRules.fixed(30).bounded(Steps(99, 77, DAY), 0) == (99, 77, DAY)
    assert RULES.bounded(Steps(99, 77, 10), 0) == (99, 77, 10)


@pytest.mark.parametrize(
    ("rain_step", "crossing", "expected"),
    [
        (1799, 999, (20, 5)),
        (1800, 999, (100, 25)),
        (DAY, 999, (400, 100)),
        (HOUR, 60, (120, 30)),
        (HOUR, 7, (20, 5)),
    ],
)
def test_coarse_rain_on_coarse_cells_takes_longer_steps(rain_step, crossing, expected):
    rules = StepRules(20, 5, HOUR, crossing=crossing)
    assert rules.bounded(Steps(), 60, rain_step)[:2] == expected
    wet = period([0, rain_step], [60 * rain_step / HOUR], 600, rules=rules)
    assert next(wet.windows(Steps(), np.array([], int))).blocks[0].land_steps[0] == min(
        -(-600 // expected[0]), 15
    )
    assert tuple(wet.routing_steps.values()) == expected


@pytest.mark.parametrize(
    ("channel", "since", "growth"), [(6, 0, 1), (60, HOUR, 10), (6, 5 * HOUR, 5), (600, 0, 40)]
)
def test_steps_grow_with_the_time_that_passes(channel, since, growth):
    before = Steps(20, channel, since)
    assert RULES.grown(before, 1000, True) == pytest.approx((60, channel + growth, since + 1000))
    assert RULES.grown(before, 1000, False).since_rain == since


def test_the_soil_is_updated_every_15_steps():
    intervals, _ = divide([600.0], [60.0], [False], RULES, Steps())
    assert np.array(intervals).T.tolist() == [[0, 1, 300, 15, 4]] * 2


@pytest.mark.parametrize(
    ("steps", "first"),
    [
        (Steps(900, 100, HOUR), [0, 6, 1800, 2, 9]),
        (Steps(899, 100, HOUR), [0, 6, 1800, 3, 6]),
        (Steps(200, 100, HOUR), [0, 6, 1800, 12, 2]),
        (Steps(900, 100, HOUR - 1), [0, 1, 300, 1, 3]),
    ],
)
def test_dry_rows_are_joined_once_the_flood_has_passed(steps, first):
    intervals, after = divide([300.0] * 7, [0.0] * 7, [False, *[True] * 5, False], RULES, steps)
    assert np.array(intervals)[:, 0].tolist() == first
    assert intervals.duration.sum() == 2100 == after.since_rain - steps.since_rain


def test_a_span_of_one_second_is_not_lost():
    assert divide([1.0], [60.0], [False], RULES, Steps())[0].duration.tolist() == [1]


def period(edges, depths, output_step, reference_et=(0.0,) * 3, rules=RULES):
    rain = Rainfall(np.array(edges), np.array(depths, float)[:, None], ["a"], Spreader(chain(2)))
    return Period(rain, np.array(reference_et), output_step, rules)


def test_rows_take_the_evaporation_of_their_own_days():
    start = 100 * DAY + 18 * HOUR
    two_days = period([start, start + 6 * HOUR, start + 40 * HOUR], [3, 17], 12 * HOUR, [2.4, 4.8, 12.0])
    (window,) = two_days.windows(Steps(), np.array([start + 1234]))
    assert window.rain == pytest.approx([6, 6, 6, 2])
    assert window.reference_et == pytest.approx([0.6 + 1.2, 2.4, 1.2 + 3, 2])
    assert sum(block.reference_et.sum() for block in window.blocks) == pytest.approx(10.4)
    assert start + 1234 in [block.start for block in window.blocks]


def test_rain_reaches_the_clock_in_millimetres_an_hour():
    (window,) = period([0, 600], [2.5], 600).windows(Steps(), np.array([], int))
    (block,) = window.blocks
    assert (block.land_steps.tolist(), block.channel_steps.tolist()) == ([15], [4])


def test_the_wettest_gauge_sets_the_steps_and_each_gauge_adds_its_share_of_the_rain():
    cells = SimpleNamespace(size=4, x=np.arange(4.0), y=np.zeros(4))
    spreader = Spreader(cells, (np.array([0, 5.0]), np.zeros(2)), "thiessen")
    rain = Rainfall(np.array([0, 600]), np.array([[0.5, 2.5]]), ["a", "b"], spreader)
    (window,) = Period(rain, np.zeros(1), 600, RULES).windows(Steps(), np.array([], int))
    assert window.blocks[0].land_steps.tolist() == [15] and window.rain == pytest.approx([1])


def test_a_window_of_daily_rows_is_a_year():
    years = period([0, 400 * DAY], [0], DAY, np.zeros(400)).windows(Steps(), np.array([], int))
    assert [window.rain.size for window in years] == [366, 34]


def test_windows_and_blocks_are_bounded_and_windows_end_on_the_hour():
    windows = list(period([1800, 2 * DAY], [3000], 60).windows(Steps(), np.array([], int)))
    assert [window.edges[[0, -1]].tolist() for window in windows] == [[1800, 34 * HOUR], [34 * HOUR, 2 * DAY]]
    for rules in (RULES, StepRules(20, 1, HOUR)):
        (window,) = period([0, DAY], [3000], HOUR, rules=rules).windows(Steps(), np.array([], int))
        loads = [
            max(block.land_steps.sum() / 512, block.land_steps @ block.channel_steps / 4096)
            for block in window.blocks
        ]
        assert 0.8 < min(loads) <= max(loads) < 1.1


@pytest.mark.parametrize(
    ("depths", "row", "step"), [([0, 0.5, 0], 900, 200), ([0, 1, 0], 60, 60), ([0] * 3, 900, 900)]
)
def test_no_step_is_longer_than_a_row_or_a_wet_interval(depths, row, step):
    found = period([0, 100, 300, HOUR], depths, row, rules=StepRules.fixed(1000)).routing_steps
    assert found == {"land": step, "channel": step}
