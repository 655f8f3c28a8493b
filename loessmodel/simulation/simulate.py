"""Running one event in full."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from loessmodel.base.messages import progress, warn
from loessmodel.base.units import HECTARE, TONNE
from loessmodel.catchment.conditions import Conditions, Era
from loessmodel.catchment.places import Dam
from loessmodel.engine.balance import Balance
from loessmodel.engine.dams import HIGHEST, SILT, TRAPPED
from loessmodel.engine.engine import Engine
from loessmodel.engine.run import Run
from loessmodel.forcing.events import EventSetup
from loessmodel.processes.settling import BULK_DENSITY
from loessmodel.results.state_file import SavedState
from loessmodel.simulation.maps import cell_values
from loessmodel.simulation.series import OutputSeries
from loessmodel.simulation.start import LandFields, initial_state, initial_steps, spin_up_blocks, to_saved


@dataclass(frozen=True, eq=False)
class Simulation:
    series: OutputSeries
    balance: dict[str, float]
    sources: dict[str, float]  # of the yield, under the loess equations
    breached_ha: float  # of terraces
    cells: dict[str, np.ndarray]  # the maps, as one value for each cell
    dams: dict[str, dict[str, float]]
    parameters: dict[str, float]  # basin means at the start
    state: SavedState | None
    tallies: np.ndarray  # t

    def warn_of_overtopping(self, when: str) -> None:
        for name, dam in self.dams.items():
            if dam["overtopped_m"] > 0:
                warn(
                    f"In {when}, the dam {name!r} would be overtopped, by {dam['overtopped_m']:.2f} m. An "
                    "earth dam is then likely to break and lose its silt, but the model lets it stand."
                )


def simulate(
    engine: Engine,
    event: EventSetup,
    conditions: Conditions,
    gauges: dict[str, int],
    *,
    threads: int = 1,
    with_maps: bool = True,
    with_state: bool = False,
    tallied: Sequence[int] = (),
    on_rows: Callable[[OutputSeries], None] | None = None,
) -> Simulation:
    """`gauges` are stops of the engine, the outlet first.

    Of the stops in `tallied`, only the sediment yield is kept. `on_rows` takes the output as it is made.
    """
    period, dams = event.period, conditions.dams

    @lru_cache(maxsize=1)
    def land_in(era: Era) -> LandFields:
        fields = conditions.fields(era)
        return LandFields(fields, engine.arrange(fields, era.unbuilt_dams))

    def land_at(moment: int) -> LandFields:
        return land_in(conditions.era(moment))

    spin_up = ((block.start, engine.plan(block)) for block in spin_up_blocks(event, conditions))
    state = initial_state(engine, event, dams, land_at, spin_up, threads)
    land = land_at(period.start)
    parameters = {name: field.mean for name, field in land.fields.items()}
    if event.wetness is not None:
        parameters["initial_wetness"] = event.wetness
    series, steps = OutputSeries.empty(period.edges(), list(gauges)), initial_steps(event)
    stops, tallies = [*gauges.values(), *tallied], np.zeros(len(tallied))
    with (
        Run(engine, land.inputs, state, dams, threads=threads) as run,
        progress(event.name, period.end - period.start) as advance,
    ):
        balance, loose_at_start = Balance(run), state["loose"].copy()
        for window in period.windows(steps, conditions.breaks(period.start, period.end)):
            rows = series.between(window.edges[0], window.edges[-1])
            passed = np.zeros((len(stops), 2, rows.rain.size))
            for block in window.blocks:
                run.inputs = land_at(block.start).inputs
                run.advance(engine.plan(block), stops, passed)
                advance(block.duration.sum())
            rows.rain[:], rows.reference_et[:], rows.passed[:] = (
                window.rain,
                window.reference_et,
                passed[: len(gauges)],
            )
            tallies += passed[len(gauges) :, 1].sum(axis=1) / TONNE
            steps = window.steps
            if on_rows:
                on_rows(rows)
    water, sediment = series.passed[0].sum(axis=1)
    return Simulation(
        series=series,
        balance=balance.close(water, sediment),
        sources=balance.sources(sediment),
        breached_ha=float(run.total("breached_area").sum()) / HECTARE if engine.is_loess else 0.0,
        cells=cell_values(run, loose_at_start) if with_maps else {},
        dams={dam.name: _dam_figures(dam, held) for dam, held in zip(dams, state.dams, strict=True)},
        parameters=parameters,
        state=to_saved(engine, state, dams, period.end, steps) if with_state else None,
        tallies=tallies,
    )


def _dam_figures(dam: Dam, held: np.ndarray) -> dict[str, float]:
    return {
        "trapped_t": held[TRAPPED] / TONNE,
        "silted_share": held[SILT] / (dam.storage * BULK_DENSITY) if dam.storage else 1.0,
        "overtopped_m": max(held[HIGHEST] - dam.freeboard, 0.0),
    }
