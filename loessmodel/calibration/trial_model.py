"""The model as a search runs it: everything prepared once, no files, no maps and no balances."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from loessmodel.calibration.choices import Choices, fitted_wetness
from loessmodel.calibration.sampling import sample_network
from loessmodel.catchment.conditions import Era
from loessmodel.engine.engine import Engine, Plan
from loessmodel.engine.run import Run
from loessmodel.forcing.block import Block, RainSpread
from loessmodel.project.field import Field
from loessmodel.project.values import ParameterValue, Scaled
from loessmodel.simulation.model import Model
from loessmodel.simulation.series import OutputSeries
from loessmodel.simulation.start import LandFields, initial_state, initial_steps, spin_up_blocks


class TrialModel:
    """On the whole basin, or on a sample of about `sampled_cells` cells."""

    def __init__(
        self, model: Model, choices: Choices, threads: int, sampled_cells: int | None = None
    ) -> None:
        self.choices, self._threads = choices, threads
        conditions = self._conditions = model.conditions
        self._engine, self._dams = model.engine, conditions.dams
        self._cells = [model.gauges[gauge] for gauge in choices.gauges]
        self._kept: np.ndarray | None = None
        if sampled_cells:
            stops = [*self._cells, *(dam.cell for dam in self._dams)]
            network, kept = sample_network(model.engine.network, sampled_cells, stops)
            hillslopes = {name: values[kept] for name, values in model.engine.hillslopes.items()}
            self._kept = kept
            self._engine = Engine(
                network, model.project.equations, np.searchsorted(kept, stops).tolist(), hillslopes
            )
            self._cells = np.searchsorted(kept, self._cells).tolist()
            self._dams = tuple(replace(dam, cell=int(np.searchsorted(kept, dam.cell))) for dam in self._dams)

        self._spreads: dict[RainSpread, RainSpread] = {}
        self._spin_ups: dict[str, list[tuple[int, Plan]]] = {}
        self._plans: dict[str, list[tuple[int, Plan]]] = {}
        moments = set()
        for event in choices.events:
            self._spin_ups[event.name] = [self._plan(block) for block in spin_up_blocks(event, conditions)]
            self._plans[event.name] = []
            breaks = conditions.breaks(event.period.start, event.period.end)
            for window in event.period.windows(initial_steps(event), breaks):
                first_row = (window.edges[0] - event.period.start) // event.period.output_step
                self._plans[event.name] += [
                    self._plan(replace(block, row=block.row + first_row)) for block in window.blocks
                ]
            moments |= {start for start, _ in self._spin_ups[event.name] + self._plans[event.name]}
        self._lands = {era: self._land(era) for era in {conditions.era(moment) for moment in moments}}
        self._channel_follows_surface = not conditions.lands[-1].is_set("channel_roughness")

    @property
    def cells(self) -> int:
        return self._engine.network.size

    def _plan(self, block: Block) -> tuple[int, Plan]:
        if self._kept is not None:
            spread = block.spread
            if spread not in self._spreads:
                self._spreads[spread] = spread.at(self._kept)
            block = replace(block, spread=self._spreads[spread])
        return block.start, self._engine.plan(block)

    def _land(self, era: Era) -> LandFields:
        fields, unbuilt = self._conditions.fields(era), era.unbuilt_dams
        if self._kept is not None:
            fields = {name: field.at(self._kept) for name, field in fields.items()}
            unbuilt = frozenset(np.searchsorted(self._kept, list(unbuilt)).tolist())
        return LandFields(fields, self._engine.arrange(fields, unbuilt))

    def _adjusted(self, land: LandFields, parameters: Mapping[str, ParameterValue]) -> LandFields:
        """Only scales change, so a trial does no work for each cell outside the engine."""
        fields = dict(land.fields)
        for name in dict.fromkeys(["surface_roughness", "channel_roughness", *parameters]):
            if name == "channel_roughness" and self._channel_follows_surface:
                fields[name] = fields["surface_roughness"]
            if (value := parameters.get(name)) is not None:
                value = max(value.values()) if isinstance(value, dict) else value
                assert isinstance(value, float | Scaled)
                scale = fields[name].scale * value.scale if isinstance(value, Scaled) else value
                fields[name] = Field(scale, fields[name].pattern)
        return LandFields(fields, land.inputs.rescaled({name: field.scale for name, field in fields.items()}))

    def simulate(self, values: Mapping[str, float], *, with_sediment: bool) -> dict[str, OutputSeries]:
        """Each event's flow at the gauges. Its rain is left at zero."""
        parameters, wetness = self.choices.as_parameters(values), fitted_wetness(values)
        lands = {era: self._adjusted(land, parameters) for era, land in self._lands.items()}

        def land_at(moment: int) -> LandFields:
            return lands[self._conditions.era(moment)]

        results = {}
        for event in self.choices.events:
            event = event.with_fitted_wetness(wetness)
            state = initial_state(
                self._engine, event, self._dams, land_at, self._spin_ups[event.name], self._threads
            )
            series = results[event.name] = OutputSeries.empty(event.period.edges(), self.choices.gauges)
            inputs = land_at(event.period.start).inputs
            with Run(
                self._engine,
                inputs,
                state,
                self._dams,
                with_sediment=with_sediment,
                with_totals=False,
                threads=self._threads,
            ) as run:
                for start, plan in self._plans[event.name]:
                    run.inputs = land_at(start).inputs
                    run.advance(plan, self._cells, series.passed)
        return results
