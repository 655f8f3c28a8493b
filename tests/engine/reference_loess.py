"""The loess equations of docs/model.md written plainly. It shares no code with the engine.

A mass is six numbers: clay, silt and sand, and then its parts from gullies, slope failure and the bed.
"""

import math

import numpy as np

from tests.engine import reference

FALL = np.array([2e-6, 30e-6, 80e-6]) ** 2 * 1650 * 9.81 / (18 * 0.001)
GULLIES, BED = np.eye(6)[[3, 5]]


def total(mass):
    return mass[:3].sum()


def hindered(concentration):
    return max(max(1 - concentration / 1200, 0) ** 4, 0.01)


def with_classes(mass, classes):
    """Each source keeps its share."""
    return np.append(classes, mass[3:] * (classes.sum() / total(mass) if total(mass) else 0))


def gully_share(index, threshold):
    return index**4 / (index**4 + threshold**4)


def measures(network, cell):
    """The slope, the slope length and the gully index, in the single precision that the engine keeps."""
    above = [
        measures(network, each) for each in np.flatnonzero((network.downstream == cell) & ~network.is_channel)
    ]
    if network.is_channel[cell] and above:
        return np.mean(above, axis=0).astype(np.float32).tolist()
    slope = network.slope[cell]
    length = (
        network.length[cell]
        if network.is_channel[cell]
        else network.drainage_area[cell] / network.width[cell]
    )
    return np.float32([slope, length, max([length * slope**0.25, *(each[2] for each in above)])]).tolist()


def settle(mass, water, limit, most, slowing, floor):
    """`floor` is the area times the step."""
    if total(mass) <= limit * water:
        return mass
    allowed = min(most * water / total(mass), 1)
    cleared = FALL * slowing * floor
    return with_classes(
        mass, mass[:3] * (allowed - (allowed - limit * water / total(mass)) * cleared / (water + cleared))
    )


class Channel(reference.Flow):
    def __init__(self, flow, soil):
        vars(self).update(vars(flow))
        self.soil, self.mass, self.deposit = soil, np.zeros(6), np.zeros(6)
        self.bed_left = 1350 * self.p.bed_depth * self.width * self.length

    def step(self, dt, water_in, storm_in, mass_in):
        p, bed = self.p, self.width * self.length
        if (water := self.volume + water_in) <= 0:
            return 0.0, 0.0, np.zeros(6)
        lost = min(p.bed_infiltration / 3.6e6 * bed * dt / water, 1) * (self.storm + storm_in)
        storm = self.storm + storm_in - lost
        water, out = self.route(dt, water_in, False, 1 - lost / water)
        mass = self.mass + mass_in
        if water <= 0:
            self.deposit, self.mass, self.storm = self.deposit + mass, np.zeros(6), 0.0
            return 0.0, 0.0, np.zeros(6)
        velocity = self.discharge * self.length / self.volume
        capacity = min(p.channel_capacity_factor * 50 * velocity * self.slope / FALL[1], p.max_concentration)
        lifting = out * storm / water * self.length / 200
        scouring = lifting * p.erodibility_factor * p.channel_erodibility
        scoured = min(max(capacity * water - total(mass), 0) * scouring / (water + scouring), self.bed_left)
        self.bed_left -= scoured
        mass = mass + scoured * (self.soil + BED)
        slowing = hindered(total(mass) / water)
        limit = min(capacity / slowing, p.max_concentration)
        wanted = max(limit * water - total(mass), 0) * lifting / (water + lifting)
        lifted = self.deposit * (min(wanted / total(self.deposit), 1) if total(self.deposit) else 0)
        carried = settle(mass + lifted, water, limit, p.max_concentration, slowing, bed * dt)
        self.deposit = np.maximum(self.deposit + mass - carried, 0)
        self.mass, self.storm = carried * self.volume / water, storm * self.volume / water
        return out, out * storm / water, carried * out / water


class Cell(reference.Cell):
    masses = 6

    def __init__(self, network, cell, fields):
        super().__init__(network, cell, fields)
        p = self.p
        self.texture = np.array([p.clay_share, p.silt_share, 1 - p.clay_share - p.silt_share, 0, 0, 0])
        self.channel = self.channel and Channel(self.channel, self.texture)
        self.evaporation_factor = p.evaporation_factor
        self.infiltration_factor *= math.exp(p.cover_infiltration * p.cover)
        self.protection = math.exp(-p.cover_protection * p.cover * (1 + p.ground_cover) / 2)
        self.slope, self.slope_length, index = measures(network, cell)
        self.gullies = gully_share(index, p.gully_threshold)
        length = self.land.length
        at_centre = index * max(1 - length / (2 * self.slope_length), 0.5)
        self.sheltered = self.terraced * (1 - gully_share(at_centre, 2.5 * p.gully_threshold))
        exponent = self.sheltered * length / p.terrace_length
        self.of_inflow = -math.expm1(-exponent)
        self.of_runoff = 1 - self.of_inflow / exponent if exponent else 0
        self.contour = self.area / self.slope_length if self.channel else self.land.width
        self.mass, self.breached = np.zeros(6), 0.0

    def groundwater(self, recharge, hours):
        p = self.p
        wetness = (
            (self.soil / p.storage_capacity) ** -4 + 4 * p.drainage_rate * hours / p.storage_capacity
        ) ** -0.25
        recharge = (recharge + self.soil - wetness * p.storage_capacity) * (1 - p.deep_loss_share)
        self.soil = wetness * p.storage_capacity
        self.breached *= math.exp(-hours / 24 / p.repair_time)
        if (m := p.groundwater_exponent) == 1:
            return super().groundwater(recharge, hours)
        before, scale = self.slow, p.groundwater_time / 24
        relative = ((before + recharge / 2) / scale) ** (1 - m) + (m - 1) * hours / p.groundwater_time
        steady = scale * (24 * recharge / hours) ** (1 / m)
        self.slow = np.clip(scale * relative ** (1 / (1 - m)) + recharge / 2, *sorted([before, steady]))
        return before + recharge - self.slow

    def _pond(self, dt, water, mass):
        p, area = self.p, self.terraced * self.area
        entering = water + (self.pond_rate + self.of_runoff * self.runoff) * dt
        ponded, drain = self.pond + entering, p.terrace_drain_rate * dt / 3600
        capacity = p.bund_height * area * (1 - self.breached)
        self.pond = min(ponded / (1 + drain), capacity)
        overflow = min(max(ponded - capacity * (1 + drain), 0), entering)
        self.breached = 1 - (1 - self.breached) / (1 + overflow / (area * p.breach_depth))
        if ponded <= 0:
            self.pond_mass = np.zeros(6)
            return 0.0, np.zeros(6)
        mass = self.pond_mass + mass
        cleared = FALL * hindered(total(mass) / ponded) * area * (1 - self.breached) * dt
        mass = mass + self.terraced * self._splash(dt) * self.texture
        mass = with_classes(mass, mass[:3] * ponded / (ponded + cleared))
        self.pond_mass = mass * self.pond / ponded
        return ponded - self.pond, mass - self.pond_mass

    def _splash(self, dt):
        erodibility = self.p.erodibility_factor * self.p.erodible_share
        return erodibility * self.protection * (reference.K @ self.texture[:3]) / 1000 * self.watts * dt

    def overland(self, dt, water, mass):
        p, released, leaving = self.p, 0.0, 0.0
        if self.terraced:
            released, leaving = self._pond(dt, self.of_inflow * water, self.of_inflow * mass)
        water = (1 - self.of_inflow) * water + released + (1 - self.of_runoff) * self.runoff * dt
        mass = self.mass + (1 - self.of_inflow) * mass + leaving
        water, out = self.land.route(dt, water, self.channel is not None)
        if out <= 0:
            return 0.0, np.zeros(6)
        x = 0.85 * (1 + (p.gully_factor - 1) * self.gullies) * self.slope**p.capacity_slope_exponent
        x *= (out / dt / self.contour / 0.001) ** (p.capacity_discharge_exponent - 1)
        capacity = min(p.capacity_factor * 1300 * self.protection * x / (1 + x), p.max_concentration)
        room = max(capacity * water - total(mass), 0)
        splashed = min((1 - self.terraced) * self._splash(dt), room)
        exposed = p.erodibility_factor * p.erodible_share * (1 - self.sheltered * (1 - self.breached))
        exchanged = out * exposed * self.area / self.contour / (self.slope_length / 20)
        scoured = (room - splashed) * exchanged / (water + exchanged)
        mass = mass + (splashed + scoured) * self.texture + scoured * self.gullies * GULLIES
        slowing = hindered(total(mass) / water)
        limit = min(capacity / slowing, p.max_concentration)
        mass = settle(mass, water, limit, p.max_concentration, slowing, self.area * dt)
        self.mass = mass * (1 - out / water)
        return out, mass * out / water
