"""The last resort: rules that share out curtailment, and its confirmation by AC power flow."""

import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from vppcosim import settings
from vppcosim.clock import Array
from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.spec import GridUnit
from vppcosim.grid.state import Indices, Mask
from vppcosim.messages import Cap
from vppcosim.plugins import Pluggable

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

_FREE_PASSES = 4  # later passes may only add curtailment, so that they cannot cycle
_MOST_PASSES = 20
_NEW_ROWS_PER_PASS = 100
_NEARLY_BINDING = 0.02
_SETTLED_MW = 1e-4
_ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class CurtailmentProblem:
    """Choose a cut for each unit, from 0 to `available_mw`, so that `effect @ cut >= needed_mw`."""

    units: tuple[GridUnit, ...]
    p_mw: Array
    """By unit: its expected power. A cut moves it towards zero."""
    available_mw: Array
    ignoring: Mask
    """By unit: whether its owner was asked for relief and changed nothing."""
    effect: Array
    """By limit and unit: the relief per MW cut, where the most effective bus of the grid has 1."""
    needed_mw: Array
    """By limit: the relief needed. Negative where room is left."""


class Curtailment(Pluggable):
    """A new rule subclasses this and writes `cuts`. The DSO calls it until AC power flow agrees."""

    group = "vppcosim.curtailment"
    built_in = {
        "least": "vppcosim.dso.curtailment:LeastCurtailment",
        "pro_rata": "vppcosim.dso.curtailment:ProRata",
    }

    def cuts(self, problem: CurtailmentProblem) -> Array:
        """By unit: the MW to take off its power."""
        raise NotImplementedError(f"{type(self).__name__} must define cuts()")


class LeastCurtailment(Curtailment):
    """The fewest MW that clear all violations. Units that are alike share pro rata."""

    class Settings(settings.Settings):
        min_effect: float = Field(default=0.01, gt=0, le=0.5)
        """A unit is spared if its effect is below this share of the most effective bus's."""
        load_weight: float = Field(default=3, gt=0)
        """How many MW of generation or charging are cut rather than one MW of load."""
        ignoring_weight: float = Field(default=0.5, gt=0)
        """The weight of a MW from a VPP that ignored its requests. Below 1, it is cut first."""

    def cuts(self, problem: CurtailmentProblem) -> Array:
        from scipy.optimize import linprog

        is_load = np.array([(unit.scale_mw or 0) < 0 for unit in problem.units])
        weights = np.where(is_load, self.settings.load_weight, 1.0)
        weights *= np.where(problem.ignoring, self.settings.ignoring_weight, 1.0)
        useful = (problem.effect >= self.settings.min_effect).any(axis=0)
        available = problem.available_mw * useful
        kinds, kind_of = np.unique(
            np.vstack([weights, problem.effect]), axis=1, return_inverse=True
        )
        pooled = np.bincount(kind_of, available)
        limits = len(problem.needed_mw)
        # A limit that cannot be met is missed at a price that no unit worth cutting reaches.
        shortfall_price = np.full(limits, weights.max() / self.settings.min_effect)
        result = linprog(
            np.concatenate([kinds[0], shortfall_price]),
            A_ub=-np.hstack([kinds[1:], np.eye(limits)]),
            b_ub=-problem.needed_mw,
            bounds=[(0, mw) for mw in pooled] + [(0, None)] * limits,
            options={"presolve": False},  # on a dense matrix it takes longer than the solve
        )
        if not result.success:
            raise RuntimeError(f"the least curtailment was not found: {result.message}")
        shares = result.x[: len(pooled)] / np.maximum(pooled, _ROUNDING_MW)
        return available * shares[kind_of]


class ProRata(Curtailment):
    """All units that bear on a violation give up the same share of their power."""

    class Settings(settings.Settings):
        min_effect: float = Field(default=0.05, gt=0, le=1)
        """A unit is spared if its effect is below this share of the most effective bus's."""

    def cuts(self, problem: CurtailmentProblem) -> Array:
        helps = problem.effect >= self.settings.min_effect
        possible = (problem.effect * helps) @ problem.available_mw
        shares = np.clip(problem.needed_mw / np.maximum(possible, _ROUNDING_MW), 0, 1)
        return problem.available_mw * (shares[:, None] * helps).max(axis=0)


def curtail(
    grid: GridView,
    rule: Curtailment,
    point: OperatingPoint,
    flow: "Flow",
    ignoring: Collection[str],
) -> tuple[dict[str, Cap], "Flow"]:
    """Caps that clear the violations as far as possible, and the power flow with them."""
    p_mw = point.power.real
    available = np.abs(p_mw)
    per_mw_cut = -np.sign(p_mw) * (1 + 1j * grid.q_per_p)
    flagged = np.array([unit.owner in ignoring for unit in grid.units], dtype=bool)
    cut = np.zeros(len(p_mw))
    rows: Indices = np.zeros(0, dtype=np.intp)
    for number in range(_MOST_PASSES):
        rows = np.union1d(rows, grid.worst(flow, _NEARLY_BINDING, _NEW_ROWS_PER_PASS))
        if not available.any() or not (limits := grid.limits(point.step, flow, rows)):
            break
        kept = cut if number >= _FREE_PASSES else np.zeros(len(cut))
        effect = np.array([grid.relief_per_mva(limit) / limit.strongest for limit in limits])
        effect = (effect.conj() * per_mw_cut).real
        needed = np.array([limit.needed / limit.strongest for limit in limits])
        problem = CurtailmentProblem(
            grid.units, p_mw, available - kept, flagged, effect, needed + effect @ (cut - kept)
        )
        started = time.perf_counter()
        proposed = kept + _checked(rule, problem)
        grid.log(point.step, "curtailment", "optimal", started)
        if np.abs(proposed - cut).max() <= _ROUNDING_MW:
            break
        trial = grid.solve(point.with_power(point.power + per_mw_cut * proposed), flow.state)
        if not trial.converged:
            break
        change, cut, flow = abs(proposed.sum() - cut.sum()), proposed, trial
        settled = change < _SETTLED_MW + 0.01 * cut.sum() or number >= _FREE_PASSES - 1
        if settled and not len(grid.checks.violated(flow.values)):
            break
    left = np.maximum(available - cut, 0.0).tolist()
    caps = {
        grid.units[at].name: Cap(p_max_mw=left[at]) if p_mw[at] > 0 else Cap(p_min_mw=-left[at])
        for at in np.flatnonzero(cut).tolist()
    }
    return caps, flow


def _checked(rule: Curtailment, problem: CurtailmentProblem) -> Array:
    cuts = np.asarray(rule.cuts(problem), dtype=float)
    if cuts.shape != problem.p_mw.shape or not np.isfinite(cuts).all():
        raise ValueError(
            f"{type(rule).__name__}.cuts() must give one number for each of {len(problem.units)} "
            f"units, but gave {cuts}"
        )
    return np.where(cuts > _ROUNDING_MW, np.minimum(cuts, problem.available_mw), 0.0)
