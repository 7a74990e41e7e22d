"""The papers' equations as printed, with every binary, sharing no model code with the product."""

from collections import defaultdict
from datetime import date

import highspy
import numpy as np

from vppcosim.clock import Clock
from vppcosim.studies.irrigation.case import Case, Station
from vppcosim.tariffs import read_tariff
from vppcosim.units.passive import Generator, Load, Pv, Wind

BIG_MW = 20


def small_case(seed, start=date(2017, 6, 30), days=2, negative_hours=0, lowest=-400, tariff=None):
    """Three stations with more PV than demand at noon, a wind farm and a hydro plant."""
    rng = np.random.default_rng(seed)
    clock = Clock(start=start, days=days, timezone="Europe/Madrid")
    hour = clock.local_hours(range(clock.steps))[::4]
    count = len(hour)
    sun = np.maximum(np.sin((hour - 7) / 14 * np.pi), 0) * rng.uniform(0.5, 1, count)
    price = rng.uniform(0, 70, count)
    dips = rng.choice(np.flatnonzero(sun > 0.1), negative_hours, replace=False)
    price[dips] = rng.uniform(lowest, -60, negative_hours)
    profiles = {"price": price, "solar": sun, "wind": rng.random(count) ** 3}
    profiles |= {name: rng.random(count) ** 3 for name in ("hydro", "a", "b", "c")}
    profiles = {name: values.round(3) for name, values in profiles.items()}
    stations = tuple(
        Station(
            Load(name=name, p_max_mw=mw, profile=name),
            Pv(name=f"pv_{name}", p_max_mw=pv_mw, cost_eur_mwh=7.4),
        )
        for name, mw, pv_mw in (("a", 3, 1.5), ("b", 2, 1), ("c", 1, 0.8))
    )
    generators = (
        Wind(name="wind", p_max_mw=4, cost_eur_mwh=16.49),
        Generator(name="hydro", p_max_mw=1, profile="hydro", cost_eur_mwh=16.19),
    )
    return Case(clock, tariff or read_tariff(), stations, generators, profiles)


def excess_charge_eur(case, drawn_mw, contracted_mw):
    """Equation (4), quarter-hour by quarter-hour and in kW."""
    squares = defaultdict(float)
    for step in range(case.clock.steps):
        period = case.period[step // 4]
        excess_kw = 1000 * (drawn_mw[step // 4] - contracted_mw[period])
        if excess_kw > 0:
            squares[case.clock.local_time(step).month, period] += excess_kw**2
    weights = [period.excess_weight for period in case.tariff.periods.values()]
    return sum(
        weights[period] * case.tariff.excess_eur_kw * total**0.5
        for (_, period), total in squares.items()
    )


def literal_profit(fixed, ponds=(), charges=True, one_way=True):
    """Bounds on the best profit. The square roots are approached by tangents."""
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-7)
    hours = range(len(fixed.period))
    available = [unit.p_max_mw * fixed.profiles[unit.profile] for unit in fixed.generators]
    profit, drawn, fed_in, most_bought, most_sold = 0, [0] * len(hours), [0] * len(hours), 0, 0

    def either(most_one, most_other, exclusive=True):
        one, other = h.addVariable(ub=most_one), h.addVariable(ub=most_other)
        if exclusive:
            one_runs, other_runs = h.addBinary(), h.addBinary()
            h.addConstr(one_runs + other_runs <= 1)
            h.addConstr(one <= most_one * one_runs)
            h.addConstr(other <= most_other * other_runs)
        return one, other

    for load, plant in fixed.stations:
        demand = limit = load.p_max_mw * fixed.profiles[load.profile]
        pv = plant.p_max_mw * fixed.profiles["solar"]
        if load.name in ponds:
            limit = np.full(len(hours), demand.max())
            pumps = [h.addVariable(ub=limit[t]) for t in hours]  # (11)
            for day in fixed.days:
                h.addConstr(sum(pumps[day]) == demand[day].sum())  # (10)
            demand = pumps
        most_bought, most_sold = most_bought + limit, most_sold + pv  # (16), (18)
        for t in hours:
            taken, given = either(limit[t], pv[t])  # (19) to (24)
            h.addConstr(given - taken + demand[t] == pv[t])  # (8), (9)
            drawn[t], fed_in[t] = drawn[t] + taken, fed_in[t] + given  # (29)
            profit = profit - plant.cost_eur_mwh * given
    most_sold = most_sold + sum(available)
    for t in hours:
        bought, sold = either(most_bought[t], most_sold[t], one_way)  # (14), (15), (17)
        output = [h.addVariable(ub=mw[t]) for mw in available]  # (12), (13)
        h.addConstr(bought - sold + sum(output) + fed_in[t] - drawn[t] == 0)  # (7)
        profit = profit + fixed.sale_eur_mwh[t] * sold - fixed.purchase_eur_mwh[t] * bought
        for unit, mw in zip(fixed.generators, output, strict=True):
            profit = profit - unit.cost_eur_mwh * mw
    if not charges:
        h.maximize(profit)
        return h.getObjectiveValue(), h.getObjectiveValue()

    periods = list(fixed.tariff.periods.values())
    contracted = [h.addVariable(ub=BIG_MW / 2) for _ in periods]
    for number, period in enumerate(periods):
        share = fixed.clock.days / 365
        profit = profit - 1000 * period.power_eur_kw_year * share * contracted[number]  # (3)
        if number and fixed.tariff.ordered_contracts:
            h.addConstr(contracted[number - 1] <= contracted[number])  # (25)
    bills = defaultdict(list)
    for t in hours:
        excess, exceeds = drawn[t] - contracted[fixed.period[t]], h.addBinary()  # (26)
        h.addConstr(excess >= -BIG_MW * (1 - exceeds))  # (27)
        h.addConstr(excess <= BIG_MW * exceeds)
        billed = h.addVariable()  # (28), the product of `excess` and `exceeds`
        h.addConstr(billed <= BIG_MW * exceeds)
        h.addConstr(billed >= excess)
        h.addConstr(billed <= excess + BIG_MW * (1 - exceeds))
        bills[fixed.month[t], fixed.period[t]].append(billed)
    roots = {bill: h.addVariable() for bill in bills}
    price = {bill: 1000 * periods[bill[1]].excess_weight * 1.4064 for bill in bills}
    profit = profit - sum(price[bill] * root for bill, root in roots.items())  # (4)
    parts = {bill: [h.addVariable() for _ in billed] for bill, billed in bills.items()}
    for bill, root in roots.items():
        h.addConstr(sum(parts[bill]) <= root)

    def add_tangents(bill, slopes):  # to part * root >= 4 * billed²
        for part, billed, slope in zip(parts[bill], bills[bill], slopes, strict=True):
            if slope > 1e-4:
                h.addConstr(part >= 4 * slope * billed - slope**2 * roots[bill])

    for bill in bills:
        for slope in np.linspace(0.1, 1, 10):
            add_tangents(bill, [slope] * len(bills[bill]))
    for _ in range(40):
        h.maximize(profit)
        assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
        bound = reached = h.getObjectiveValue()
        values = {bill: (np.array(h.vals(bills[bill])), h.val(roots[bill])) for bill in bills}
        for bill, (billed, root) in values.items():
            true_root = np.sqrt(4 * (billed**2).sum())
            reached -= price[bill] * (true_root - root)
            if true_root > 1e-6:
                add_tangents(bill, 2 * billed / true_root)
        if bound - reached < 0.02:
            return reached, bound
    raise AssertionError("the tangents did not converge")
