"""Attribution of runoff change to climate and land. Needs series only.

The names in `__all__` are public, and work on plain numbers and arrays. `loessmodel.attribute` runs the
whole analysis on a record.
"""

from typing import TYPE_CHECKING

from loessmodel.base.lazy import lazy_names

if TYPE_CHECKING:
    from loessmodel.attribution.abcd import calibrate_abcd, simulate_abcd
    from loessmodel.attribution.budyko import (
        budyko_parameter,
        budyko_runoff,
        decompose,
        elasticities,
        percent_shares,
    )
    from loessmodel.processes.reference_et import extraterrestrial_radiation, hargreaves, penman_monteith
else:
    __getattr__ = lazy_names(__name__, [".abcd", ".budyko", "..processes.reference_et"])

__all__ = [
    "budyko_parameter",
    "budyko_runoff",
    "calibrate_abcd",
    "decompose",
    "elasticities",
    "extraterrestrial_radiation",
    "hargreaves",
    "penman_monteith",
    "percent_shares",
    "simulate_abcd",
]
__dir__ = __all__.copy
