"""What a loop of `with_parameters(...).run()` costs, against the simulation alone. The demo is synthetic."""

import tempfile

from measure import best_of

import loessmodel
from loessmodel.simulation.load import load_model
from loessmodel.simulation.simulate import simulate

with tempfile.TemporaryDirectory() as folder:
    project, values = loessmodel.example(folder), {"stable_infiltration": 17.0}
    model, plain = loessmodel.load(project), load_model(project, parameters=values)
    event = plain.events[0]
    alone, loop = best_of(
        100,
        lambda: simulate(plain.engine, event, plain.conditions, plain.gauges, with_maps=False),
        lambda: model.with_parameters(values).run(event.name, threads=1)[event.name].outlet,
    )
print(
    f"Simulation {1000 * alone:.1f} ms, one turn of the loop {1000 * loop:.1f} ms: {loop / alone:.2f} times"
)
