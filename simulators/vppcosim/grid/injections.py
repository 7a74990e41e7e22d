"""From profiles and the power of units to the power at each bus."""

from collections.abc import Mapping, Sequence

import numpy as np

from vppcosim.grid.spec import GridSpec, GridUnit
from vppcosim.grid.state import Complex, sum_at
from vppcosim.messages import Cap


def expected_power(unit: GridUnit, step: int, profiles: Mapping[str, float]) -> complex:
    """What a unit does if nobody controls it."""
    if unit.scale_mw is None or any(first <= step < stop for first, stop in unit.outages):
        return 0j
    factor = 1.0 if unit.profile is None else profiles[unit.profile]
    return unit.scale_mw * factor * complex(1, unit.q_per_p)


def capped_power(unit: GridUnit, power: complex, cap: Cap | None) -> complex:
    if cap is None:
        return power
    if cap.disconnects:
        return 0j
    p_mw = cap.clip(power.real)
    return complex(p_mw, power.imag + unit.q_per_p * (p_mw - power.real))


class Injections:
    def __init__(self, spec: GridSpec, units: Sequence[GridUnit]) -> None:
        self.units = tuple(units)
        self.position = {limit.bus: at for at, limit in enumerate(spec.voltage_limits)}
        """Where each bus stands in the arrays of a power flow."""
        self.unit_positions = np.array([self.position[unit.bus] for unit in units], dtype=np.intp)
        parts = spec.background
        self._profiles = spec.profiles
        column = {name: at for at, name in enumerate((None, *self._profiles))}
        self._columns = np.array([column[part.profile] for part in parts], dtype=np.intp)
        self._positions = np.array([self.position[part.bus] for part in parts], dtype=np.intp)
        self._power = np.array([complex(part.p_mw, part.q_mvar) for part in parts], dtype=complex)

    def background(self, profiles: Mapping[str, float]) -> Complex:
        """By bus: what belongs to no unit."""
        factors = np.array([1.0, *(profiles[name] for name in self._profiles)])
        return sum_at(self._positions, self._power * factors[self._columns], len(self.position))

    def by_unit(self, power: Mapping[str, complex]) -> Complex:
        """In the order of `units`. A unit that is not named is at zero."""
        return np.array([power.get(unit.name, 0) for unit in self.units], dtype=complex)

    def by_bus(self, unit_power: Complex) -> Complex:
        return sum_at(self.unit_positions, unit_power, len(self.position))
