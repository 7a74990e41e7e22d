"""The relief rounds of one step: who is asked for how much, and who has no more to give."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vppcosim.dso.view import AIM, GridView, Limit, OperatingPoint, gain
from vppcosim.grid.state import Complex
from vppcosim.messages import GridConstraint

type Key = tuple[int, int]  # a step, and a row of the grid's checks

_SHORT_SHARE = 0.01  # a VPP that misses its part by more than this has no more to give
_UNCHANGED_MVA = 1e-9
_FEW_LIMITS = 6
_PARALLEL = 0.99  # the cosine between two limits' sensitivities


@dataclass
class Ask:
    """What one VPP has been asked to do about one limit."""

    relief_per_mva: Complex
    """By unit of the VPP, as of the latest round."""
    before: Complex
    """Its units' power when it was last asked."""
    needed: float
    """Its part in that round."""
    total: float
    """Its part counted from its first schedule."""
    exhausted: bool = False


class Negotiation:
    def __init__(self, grid: GridView, min_sensitivity: float) -> None:
        self._grid = grid
        self._min_sensitivity = min_sensitivity
        self.first: dict[int, Complex] = {}
        """By step and unit: the power before any request."""
        self.asks: dict[str, dict[Key, Ask]] = {}
        """By VPP."""
        self._rows: dict[int, set[int]] = {}
        self._tangents: dict[Key, tuple[Complex, Complex]] = {}
        """By limit, as of its latest round: each unit's relief per MVA, and its power."""
        self._without_q: set[int] = set()
        """The steps in which reactive power no longer counts for branches."""

    def rows(self, step: int) -> set[int]:
        """The checks that earlier rounds constrained."""
        return self._rows.get(step, set())

    def hear(self, point: OperatingPoint) -> None:
        """Takes note of the latest schedules for a step, and of who fell short in them."""
        self.first.setdefault(point.step, point.power)
        for vpp, asks in self.asks.items():
            power = point.power[self._grid.units_of[vpp]]
            for (step, _), ask in asks.items():
                if step == point.step and ask.needed:
                    given = gain(ask.relief_per_mva, power - ask.before)
                    ask.exhausted = given < ask.needed * (1 - _SHORT_SHARE)
                    ask.needed = 0.0

    def ignoring(self, point: OperatingPoint) -> set[str]:
        """The VPPs that were asked about this step and changed nothing."""
        change = np.abs(point.power - self.first.get(point.step, point.power))
        return {
            vpp
            for vpp, asks in self.asks.items()
            if any(step == point.step for step, _ in asks)
            and change[self._grid.units_of[vpp]].max() < _UNCHANGED_MVA
        }

    def share(
        self, limits: Sequence[Limit], points: Sequence[OperatingPoint]
    ) -> dict[str, list[GridConstraint]]:
        """Constraints for the VPPs that can still help with a violation; empty if none can.

        `points` has the operating point of each step that `limits` concern. What a limit needs is
        shared so that each VPP moves equally many MW, and so is the room that another has left.
        """
        power = {point.step: point.power for point in points}
        for limit in limits:
            self._watch_for_overshoot(limit, power[limit.step])
        limits = [self._trusted(limit) for limit in limits]
        reach = [self._reach(limit) for limit in limits]
        helpers = [
            {vpp: weight for vpp, weight in weights.items() if self._can_give(vpp, limit)}
            for limit, weights in zip(limits, reach, strict=True)
        ]
        asked = {
            v for limit, able in zip(limits, helpers, strict=True) if limit.violated for v in able
        }
        constraints: dict[str, list[GridConstraint]] = {vpp: [] for vpp in sorted(asked)}
        for limit, weights, able in zip(limits, reach, helpers, strict=True):
            self._rows.setdefault(limit.step, set()).add(limit.row)
            involved = {vpp: weight for vpp, weight in weights.items() if vpp in asked}
            sharing = able if limit.violated else involved
            total = sum(sharing.values())
            for vpp in involved:  # one that has no more to give holds what it gave
                needed = limit.needed * sharing[vpp] / total if vpp in sharing else 0.0
                constraints[vpp].append(self._grid.constraint(limit, vpp, needed))
                if needed > 0:
                    self.ask(vpp, limit, needed, power[limit.step])
        return constraints

    def ask(self, vpp: str, limit: Limit, needed: float, power: Complex) -> None:
        """Notes a request, which is what the VPP can be paid for."""
        mine = self._grid.units_of[vpp]
        relief_per_mva = self._grid.relief_per_mva(limit)[mine]
        so_far = gain(relief_per_mva, (power - self.first.setdefault(limit.step, power))[mine])
        ask = Ask(relief_per_mva, power[mine], needed, so_far + needed)
        self.asks.setdefault(vpp, {})[limit.step, limit.row] = ask

    def _watch_for_overshoot(self, limit: Limit, power: Complex) -> None:
        """Notes when reactive power has done harm where it promised relief.

        A current is least where little reactive power flows. Its tangent does not show that, so a
        VPP that is short of active power would go far beyond that point, and then far back.
        """
        key, relief_per_mva = (limit.step, limit.row), self._grid.relief_per_mva(limit)
        earlier, before = self._tangents.get(key, (relief_per_mva, power))
        self._tangents[key] = relief_per_mva, power
        if not limit.violated or limit.step in self._without_q:
            return
        moved: Complex = (power - before).imag * np.complex128(1j)
        given = gain((earlier + relief_per_mva) / 2, moved)
        if gain(earlier, moved) > 0 and given < -AIM * self._grid.checks.scales[limit.row]:
            self._without_q.add(limit.step)
            for asks in self.asks.values():
                for (step, _), ask in asks.items():
                    ask.exhausted &= step != limit.step  # one more round, to take it back

    def _trusted(self, limit: Limit) -> Limit:
        """After an overshoot no branch has an a_Q, since any one could hold the VPP there."""
        if limit.step in self._without_q and limit.row < self._grid.checks.branches:
            return replace(limit, derivatives=limit.derivatives.real.astype(complex))
        return limit

    def _reach(self, limit: Limit) -> dict[str, float]:
        """The VPPs that bear on a limit, each with the sensitivity at its most effective bus."""
        sizes = np.abs(limit.derivatives[self._grid.positions])
        best = {vpp: float(sizes[mine].max()) for vpp, mine in self._grid.units_of.items()}
        least = self._min_sensitivity * limit.strongest
        return {vpp: size for vpp, size in best.items() if size >= least}

    def _can_give(self, vpp: str, limit: Limit) -> bool:
        ask = self.asks.get(vpp, {}).get((limit.step, limit.row))
        return ask is None or not ask.exhausted


def most_telling(limits: Sequence[Limit], most: int) -> list[Limit]:
    """At most so many limits, those that need most MW first.

    Of many limits, any that a more pressing one nearly implies is left for a later round.
    """
    limits = sorted(limits, key=lambda limit: -limit.needed / limit.strongest)
    if len(limits) > _FEW_LIMITS:
        directions = np.array([limit.sign * limit.derivatives for limit in limits])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        implied = np.zeros(len(limits), dtype=bool)
        for at in range(len(limits)):
            if not implied[at]:
                implied[at + 1 :] |= (directions[at + 1 :] @ directions[at].conj()).real > _PARALLEL
        limits = list(itertools.compress(limits, ~implied))
    return limits[:most]
