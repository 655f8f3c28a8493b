"""Flood and sediment modelling for erodible catchments.

The names in `__all__` are the public interface; every submodule but `bmi` is internal. Each name is
imported when it is first used, so that work on series never loads the engine. No submodule may share a public
name, since importing it would replace the function.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from loessmodel.base.errors import InputError
from loessmodel.version import __version__

_HOMES = {
    "example": "synthetic.example",
    "init": "drafting.init",
    "check": "checking.check",
    "load": "simulation.interface",
    "CatchmentModel": "simulation.interface",
    "run": "simulation.run",
    "sensitivity": "calibration.sensitivity",
    "calibrate": "calibration.calibrate",
    "spotpy_setup": "calibration.setup",
    "compare_scenarios": "scenarios.compare",
    "plan": "planning.plan",
    "flood_frequency": "frequency.analyses",
    "drought_frequency": "frequency.analyses",
    "sediment_frequency": "frequency.analyses",
    "attribute": "attribution.attribute",
}
__all__ = [
    "CatchmentModel",
    "InputError",
    "__version__",
    "attribute",
    "calibrate",
    "check",
    "compare_scenarios",
    "drought_frequency",
    "example",
    "flood_frequency",
    "init",
    "load",
    "plan",
    "run",
    "sediment_frequency",
    "sensitivity",
    "spotpy_setup",
]

if TYPE_CHECKING:
    from loessmodel.attribution.attribute import attribute
    from loessmodel.calibration.calibrate import calibrate
    from loessmodel.calibration.sensitivity import sensitivity
    from loessmodel.calibration.setup import spotpy_setup
    from loessmodel.checking.check import check
    from loessmodel.drafting.init import init
    from loessmodel.frequency.analyses import drought_frequency, flood_frequency, sediment_frequency
    from loessmodel.planning.plan import plan
    from loessmodel.scenarios.compare import compare_scenarios
    from loessmodel.simulation.interface import CatchmentModel, load
    from loessmodel.simulation.run import run
    from loessmodel.synthetic.example import example
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'loessmodel' has no attribute {name!r}")
        return getattr(import_module(f"loessmodel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
