"""Measuring relief and curtailment from the meters."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from vppcosim.clock import STEP_HOURS
from vppcosim.dso.negotiation import Negotiation
from vppcosim.dso.view import GridView, OperatingPoint, gain
from vppcosim.grid.state import Complex
from vppcosim.messages import MeterReadings, Reading
from vppcosim.settings import Record

type Baseline = Literal["schedule", "own"]
type Pairs = tuple[tuple[float, float], ...]  # complex numbers, as JSON has them

_ROUNDING_MW = 1e-9


class Promise(Record):
    """The relief that a VPP agreed to for one limit, in MW at its most effective bus."""

    mw: float
    mw_per_mva: Pairs
    """By unit of the VPP: the relief per MW and per Mvar."""


class Deal(Record):
    """All that is needed to measure one VPP's relief in one step. Arrays are by its units."""

    vpp: str
    step: int
    promises: tuple[Promise, ...]
    declared: Pairs
    """Its first schedule."""
    expected: Pairs
    """What the DSO's own forecast says of units that follow weather or demand."""
    moved: tuple[bool, ...]
    """Whether the accepted active power differs from the declared."""


class Accounts:
    def __init__(self, grid: GridView, baseline: Baseline) -> None:
        self._grid = grid
        self._baseline = baseline
        self._follows = np.array([unit.scale_mw is not None for unit in grid.units], dtype=bool)
        self._deals: list[Deal] = []
        self._undisturbed: Complex = np.zeros(len(grid.units), dtype=complex)
        """By unit: its latest reading in a step in which its owner was not asked for relief."""

    def agree(self, negotiation: Negotiation, accepted: OperatingPoint, unplanned: Complex) -> None:
        """Notes what was promised for a step. `unplanned` is the units' power without schedules."""
        for vpp, asks in sorted(negotiation.asks.items()):
            if not (asked := [ask for (step, _), ask in asks.items() if step == accepted.step]):
                continue
            mine = self._grid.units_of[vpp]
            declared = negotiation.first[accepted.step][mine]
            change = accepted.power[mine] - declared
            promises = []
            for ask in asked:
                best = np.abs(ask.relief_per_mva).max()
                promised = min(gain(ask.relief_per_mva, change), ask.total)
                promises.append(
                    Promise(mw=promised / best, mw_per_mva=_pairs(ask.relief_per_mva / best))
                )
            deal = Deal(
                vpp=vpp,
                step=accepted.step,
                promises=tuple(promises),
                declared=_pairs(declared),
                expected=_pairs(unplanned[mine]),
                moved=(np.abs(change.real) > _ROUNDING_MW).tolist(),
            )
            self._deals.append(deal)

    def relief_mwh(self, readings: MeterReadings) -> dict[str, float]:
        """By VPP: the relief that was asked for, promised and metered. Closes the step."""
        deals = {deal.vpp: deal for deal in self._deals if deal.step == readings.step}
        self._deals = [deal for deal in self._deals if deal.step > readings.step]
        relief = {}
        for vpp, mine in self._grid.units_of.items():
            if vpp in deals:
                relief[vpp] = self._relief_mw(deals[vpp], readings) * STEP_HOURS
            elif self._baseline == "own":
                self._undisturbed[mine] = self._metered(vpp, readings, self._undisturbed[mine])
        return {vpp: mwh for vpp, mwh in relief.items() if mwh > _ROUNDING_MW}

    def curtailed_mwh(self, readings: MeterReadings) -> dict[str, float]:
        """By owner: the energy that the DSO's caps held back for good.

        A store or a pump proposes the same energy again, and would be paid for it in every step.
        """
        ordered: dict[str, float] = defaultdict(float)
        for unit in self._grid.units:
            reading = readings.units.get(unit.name)
            if reading and reading.ordered_mw > 0 and not unit.postpones:
                ordered[unit.owner] += reading.ordered_mw * STEP_HOURS
        return dict(sorted(ordered.items()))

    def save_state(self) -> dict[str, Any]:
        return {
            "deals": [deal.model_dump(mode="json") for deal in self._deals],
            "undisturbed": [list(pair) for pair in _pairs(self._undisturbed)],
        }

    def load_state(self, state: Mapping[str, Any]) -> None:
        self._deals = [Deal.model_validate(deal) for deal in state["deals"]]
        self._undisturbed = _numbers(state["undisturbed"])

    def _relief_mw(self, deal: Deal, readings: MeterReadings) -> float:
        mine = self._grid.units_of[deal.vpp]
        follows, declared = self._follows[mine], _numbers(deal.declared)
        baseline = declared
        if self._baseline == "own":
            baseline = np.where(follows, _numbers(deal.expected), self._undisturbed[mine])
        change = self._metered(deal.vpp, readings, declared) - baseline
        # The forecast error of a unit that was left alone is neither relief nor a broken promise.
        weather = follows & ~np.array(deal.moved)
        change -= weather * change.real * (1 + 1j * self._grid.q_per_p[mine])
        return max(min(gain(_numbers(p.mw_per_mva), change), p.mw) for p in deal.promises)

    def _metered(self, vpp: str, readings: MeterReadings, usual: Complex) -> Complex:
        """A VPP's readings without the DSO's caps, which are paid for as curtailment."""
        power = []
        for at, direction in zip(self._grid.units_of[vpp], usual.real, strict=True):
            unit = self._grid.units[at]
            reading = readings.units.get(unit.name) or Reading()
            held = reading.ordered_mw * np.sign(reading.p_mw or unit.scale_mw or direction)
            power.append(complex(reading.p_mw + held, reading.q_mvar + unit.q_per_p * held))
        return np.array(power)


def _pairs(numbers: Complex) -> Pairs:
    return tuple((number.real, number.imag) for number in numbers.tolist())


def _numbers(pairs: Pairs) -> Complex:
    return np.array([complex(*pair) for pair in pairs], dtype=complex)
