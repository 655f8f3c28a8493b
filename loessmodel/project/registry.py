"""Every parameter: its unit, default, limits and meaning, and its value in each shipped class.

The schema, the output and the docs read this.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

from loessmodel.base.files import shipped
from loessmodel.base.toml import read_toml

Kind = Literal["land_use", "soil"]
KINDS: tuple[Kind, Kind] = ("land_use", "soil")
DEFAULT_CLASS = {"land_use": "bare", "soil": "loess"}
Stage = Literal["runoff", "sediment"]


@dataclass(frozen=True)
class Parameter:
    meaning: str
    unit: str
    default: float | Literal["land_use", "soil", "surface_roughness"]  # or where it comes from
    limits: tuple[float, float]  # of validity
    stage: Stage = "runoff"
    search: tuple[float, float] | None = None  # the range that calibration tries unless told another
    log: bool = False  # search on a logarithmic scale
    symbol: str = ""  # in Lu et al. (2023), for the parameters that they calibrate

    def problem(self, lowest: float, highest: float) -> str | None:
        """Why values between these two cannot be used, if so."""
        low, high = self.limits
        slack = 1e-6 * abs(high)  # fields are kept in single precision
        if math.isfinite(lowest + highest) and low - 1e-6 * abs(low) <= lowest and highest <= high + slack:
            return None
        value = highest if lowest >= low else lowest
        return f"{value:g} is outside the valid range, {low:g} to {high:g} {self.unit}".removesuffix(" -")


_SHARE, _FACTOR, _HOURS, _ROUGHNESS = (0.0, 1.0), (0.0, 1e6), (0.001, 1e6), (0.0001, 10.0)
_MANNING = "s/m^(1/3)"

# fmt: off
PARAMETERS = {
    "stable_infiltration": Parameter(
        "Infiltration rate of wet soil", "mm/h", 10.55, (0, 1e5), search=(5, 100), log=True, symbol="FC"),
    "deficit_sensitivity": Parameter(
        "Rise of infiltration in dry soil", "-", 0.2, (0, 100), search=(0.05, 1), symbol="KF"),
    "storage_capacity": Parameter(
        "Mean capacity of the soil store", "mm", 185.6, (0.1, 1e5), search=(50, 200), symbol="WM"),
    "infiltration_exponent": Parameter(
        "Unevenness of infiltration within a cell", "-", 0.1, (0, 20), search=(0, 0.5), symbol="BF"),
    "storage_exponent": Parameter(
        "Unevenness of storage within a cell", "-", 1.8, (0, 20), search=(1, 2), symbol="B"),
    "surface_roughness": Parameter(
        "Manning's n of the ground", _MANNING, 0.05118, _ROUGHNESS, search=(0.005, 0.1), symbol="n"),
    "groundwater_time": Parameter(
        "Time constant of groundwater", "h", 227.0, _HOURS, search=(40, 300), symbol="Kg"),
    "capacity_discharge_exponent": Parameter(
        "Exponent of discharge in the transport capacity",
        "-", 1.395, (0, 4), "sediment", (0, 2), symbol="beta"),
    "capacity_slope_exponent": Parameter(
        "Exponent of slope in the transport capacity", "-", 0.1, (0, 4), "sediment", (0, 2), symbol="gamma"),

    "channel_roughness": Parameter(
        "Manning's n of channels", _MANNING, "surface_roughness", _ROUGHNESS, search=(0.01, 0.2), log=True),
    "interflow_fraction": Parameter(
        "Share of subsurface runoff that takes the fast reservoir", "-", 0.0, _SHARE, search=_SHARE),
    "interflow_time": Parameter(
        "Time constant of the fast reservoir", "h", 6.0, _HOURS, search=(0.5, 48), log=True),
    "initial_wetness": Parameter(
        "Soil water over its capacity at the start, W/WM", "-", 0.5, _SHARE, search=_SHARE),
    "capacity_factor": Parameter(
        "Multiplies the transport capacity", "-", 1.0, _FACTOR, "sediment", (0.001, 10), log=True),
    "erodibility_factor": Parameter(
        "Multiplies all detachment", "-", 1.0, _FACTOR, "sediment", (0.01, 100), log=True),
    "channel_erodibility": Parameter(
        "Multiplies detachment in channels", "-", 1.0, _FACTOR, "sediment", (0.0001, 10), log=True),
    "max_concentration": Parameter(
        "Most sediment that water can carry", "kg/m3", 1500.0, (0, 2650), "sediment"),

    "terrace_fraction": Parameter("Terraced share of a hillslope cell", "-", 0.0, _SHARE),
    "terrace_intact_share": Parameter("Share of terraces whose bunds hold", "-", 1.0, _SHARE, search=_SHARE),
    "bund_height": Parameter("Depth of water that a terrace holds", "m", 0.2, (0, 5), search=(0, 0.5)),
    "terrace_drain_rate": Parameter(
        "Share of the ponded water that drains each hour", "1/h", 0.01, (0, 1000)),

    "failure_share": Parameter(
        "Share of an unstable cell that fails; 0 turns gravity erosion off",
        "-", 0.0, _SHARE, "sediment", (0, 0.1)),
    "dry_cohesion": Parameter("Cohesion before wetting", "kPa", 20.0, (0, 1e4), "sediment"),
    "wet_cohesion": Parameter("Cohesion when soaked", "kPa", 0.2, (0, 1e4), "sediment"),
    "softening_depth": Parameter(
        "Depth of wetting over which cohesion falls by 1/e", "m", 0.025, (0.0001, 100), "sediment"),
    "friction_angle": Parameter("Angle of internal friction", "degrees", 22.0, (0, 89), "sediment"),

    "ndvi": Parameter("Vegetation index", "-", "land_use", (-1, 1)),
    "ndvi_bare": Parameter("NDVI of bare ground", "-", 0.1, (-0.5, 0.95)),
    "ndvi_full": Parameter("NDVI of closed cover", "-", 0.65, (0, 0.99)),
    "max_leaf_area_index": Parameter("Leaf area index under closed cover", "-", "land_use", (0, 20)),
    "infiltration_factor": Parameter("Multiplies the stable infiltration", "-", "land_use", (0, 1000)),
    "impervious_share": Parameter(
        "Share of a cell that takes in no water", "-", "land_use", _SHARE, search=_SHARE),
    "stem_diameter": Parameter("Diameter of stems at the ground", "m", "land_use", (0, 5)),
    "stem_density": Parameter("Stems under closed cover", "1/m2", "land_use", (0, 1e5)),
    "plant_height": Parameter("Height from which leaves drip", "m", "land_use", (0, 100), "sediment"),
    "ground_cover": Parameter("Ground protected under closed cover", "-", "land_use", _SHARE, "sediment"),
    "erodible_share": Parameter(
        "Share of a hillslope cell that can erode", "-", "land_use", _SHARE, "sediment"),
    "clay_share": Parameter("Clay in the topsoil", "-", "soil", _SHARE, "sediment"),
    "silt_share": Parameter("Silt in the topsoil; the rest is sand", "-", "soil", _SHARE, "sediment"),
}
# fmt: on

PAPER_PARAMETERS = [name for name, parameter in PARAMETERS.items() if parameter.symbol]


@cache
def shipped_classes(kind: Kind) -> dict[str, dict[str, float]]:
    """Each class's parameter values."""
    tables = read_toml(shipped("parameters") / f"{kind}.toml")
    return {
        name: {key: value for key, value in table.items() if key != "source"}
        for name, table in tables.items()
        if name != "format"
    }
