"""The two papers' problems."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vppcosim.clock import Array
from vppcosim.studies.irrigation.case import Case
from vppcosim.studies.irrigation.day import each_day
from vppcosim.studies.irrigation.directions import minimise, relative_gap
from vppcosim.studies.irrigation.operation import Operation
from vppcosim.studies.irrigation.stacking import stack_days

GAP = 5e-5


class Solved(NamedTuple):
    operation: Operation
    gap: float
    """How far the best possible profit may lie above this one, as a share of it."""


def dispatch(case: Case) -> Operation:
    """The problem of Naval, Sánchez and Yusta. Without demand charges each day stands alone."""
    decisions = [day.program.solve()[day.decisions] for day in each_day(case)]
    return Operation.of(case, _by_unit(case, np.concatenate(decisions)))


def dispatch_with_charges(case: Case, gap: float = GAP) -> Solved:
    """The problem of Naval and Yusta, whose equation numbers these are."""
    tariff = case.tariff
    problem, drawn, decisions, trades = stack_days(case)
    days_width = len(problem.cost)
    power_price = tariff.power_eur_mw_year * case.year_share
    # No contract above the highest possible demand can pay; the bound matters where it is free.
    highest = case.fixed_demand_mw.sum(axis=0).max() + sum(u.p_max_mw for u in case.ponds.values())
    problem, contracted = problem.with_columns(power_price, 0.0, highest)  # (3)

    # (4) is a norm for each month and period. The least norm of values that are at least the
    # excess is the norm of its positive part, so (27) and (28) need no binaries.
    charged = np.flatnonzero(tariff.excess_eur_mw[case.period] > 0)
    period = case.period[charged]
    bills, bill_of = np.unique([case.month[charged], period], axis=1, return_inverse=True)
    problem, excess = problem.with_columns(np.zeros(len(charged)), -np.inf, np.inf)
    problem, norms = problem.with_columns(tariff.excess_eur_mw[bills[1]], -np.inf, np.inf)
    cones = (np.append(norm, excess[bill_of == bill]) for bill, norm in enumerate(norms))
    problem = replace(problem, cones=tuple(cones))

    pick = problem.picking
    draws = drawn.matrix[charged] @ pick(np.arange(days_width))  # (29)
    headroom = pick(excess) + pick(contracted[period]) - draws
    linking = len(problem.row_lower) + np.arange(len(charged))
    problem = problem.with_rows(headroom, drawn.constant[charged], np.inf)  # (26)
    if tariff.ordered_contracts:
        rises = pick(contracted[1:]) - pick(contracted[:-1])
        problem = problem.with_rows(rises, 0.0, np.inf)  # (25)

    # (14) can only matter in an hour where selling pays more than buying costs.
    optimum = minimise(problem, trades[case.sale_eur_mwh > case.purchase_eur_mwh], linking, gap)
    contracted_mw = np.maximum(optimum.x[contracted], 0.0)
    if tariff.ordered_contracts:
        contracted_mw = np.maximum.accumulate(contracted_mw)  # to undo the solver's rounding
    powers = _by_unit(case, decisions @ optimum.x[:days_width])
    operation = Operation.of(case, powers, contracted_mw)
    return Solved(operation, relative_gap(-operation.accounts["profit_eur"], optimum.bound))


def _by_unit(case: Case, by_day: Array) -> Array:
    units = len(case.ponds) + len(case.generators)
    lengths = [hours.stop - hours.start for hours in case.days]
    days = np.split(by_day, units * np.cumsum(lengths))
    return np.hstack(
        [day.reshape(units, length) for day, length in zip(days, lengths, strict=False)]
    )
