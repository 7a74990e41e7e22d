"""The papers' annual tables, each figure beside the published one."""

import numpy as np
import pandas as pd

from vppcosim.studies.base import StudyTable
from vppcosim.studies.irrigation import published
from vppcosim.studies.irrigation.case import Case
from vppcosim.studies.irrigation.operation import Operation
from vppcosim.studies.irrigation.solving import Solved
from vppcosim.tariffs import read_tariff

type Cases = dict[tuple[bool, int], Solved]  # by whether demand is managed, and the price change

_FIRST, _SECOND = "Naval, Sánchez and Yusta", "Naval and Yusta"
_DEMAND = {False: "fixed", True: "managed"}


def dispatch_tables(by_price: dict[int, Operation], other_wind: Operation) -> dict[str, StudyTable]:
    def annual(operation: Operation, column: int) -> pd.DataFrame:
        figures = {name: both[column] for name, both in published.DISPATCH.items()}
        figures["profit_before_charges_eur"] = None
        rows = [(name, operation.accounts[name], figure) for name, figure in figures.items()]
        return _compared(rows, "quantity")

    printed = published.DISPATCH_BY_PRICE | {"dispatch_profit_eur": (None,) * len(by_price)}
    sensitivity = [
        (name, change, operation.accounts[name], figures[column])
        for name, figures in printed.items()
        for column, (change, operation) in enumerate(by_price.items())
    ]
    return {
        "dispatch": StudyTable(
            f"The year's dispatch ({_FIRST}, Tables 10 and 11)", annual(by_price[0], 0)
        ),
        "dispatch_by_price": StudyTable(
            f"Dispatch at other market prices ({_FIRST}, Table 12)",
            _compared(sensitivity, "quantity", "price_change_percent"),
        ),
        "dispatch_other_wind": StudyTable(
            f"Dispatch with the alternative wind year ({_FIRST}, Tables 13 and 14)",
            annual(other_wind, 1),
        ),
    }


def charge_tables(cases: Cases) -> dict[str, StudyTable]:
    annual: list[tuple] = []
    contracts, demand = [], []
    for column, (managed, change) in enumerate(published.CASES):
        operation, gap = cases[managed, change]
        case, label = operation.case, (_DEMAND[managed], change)
        for name, figures in published.WATER_ENERGY.items():
            annual.append((*label, name, operation.accounts[name], figures[column]))
        annual.append((*label, "optimality_gap_percent", 100 * gap, None))
        comparable = has_papers_periods(case)
        assert operation.contracted_mw is not None
        for place, period in enumerate(case.tariff.periods):
            figure = published.CONTRACTED_KW[column][place] if comparable else None
            contracts.append((*label, period, 1000 * operation.contracted_mw[place], figure))
        if change == 0:
            table = published.MANAGED_DEMAND_MWH if managed else published.DEMAND_MWH
            mwh = np.zeros((len(case.tariff.periods), 12))
            np.add.at(mwh, (case.period, case.month), operation.demand_mw.sum(axis=0))
            demand += [(_DEMAND[managed], *row) for row in _by_month(case, mwh, table)]
    labels = "demand", "price_change_percent"
    every_case = _compared(annual, *labels, "quantity")
    unchanged = every_case["price_change_percent"] == 0
    return {
        "demand_charges": StudyTable(
            f"The year with demand charges ({_SECOND}, Tables 6 and 8)",
            every_case[unchanged].drop(columns="price_change_percent"),
        ),
        "demand_charges_by_price": StudyTable(
            f"The same at other market prices ({_SECOND}, Tables 9 and 11)", every_case[~unchanged]
        ),
        "contracted_kw": StudyTable(
            f"Contracted power in kW ({_SECOND}, Tables 7 and 10)",
            _compared(contracts, *labels, "period"),
        ),
        "demand_mwh": StudyTable(
            f"Demand in MWh by period and month ({_SECOND}, Tables 4 and 5)",
            _compared(demand, "demand", "period", "month"),
        ),
    }


def calendar_table(case: Case) -> StudyTable:
    days = [case.clock.date_of(day) for day in range(case.clock.days)]
    hours = np.zeros((len(case.tariff.periods), 12))
    for day, periods in zip(days, case.tariff.calendar.periods_on(days), strict=True):
        hours[:, day.month - 1] += [periods.count(name) for name in case.tariff.periods]
    return StudyTable(
        f"Hours by period and month, with 24 to every day ({_SECOND}, Table 3)",
        _compared(_by_month(case, hours, published.HOURS), "period", "month"),
    )


def has_papers_periods(case: Case) -> bool:
    """Another tariff's P1 is not the papers' P1, so their figures are not set beside it."""
    papers, tariff = read_tariff(), case.tariff
    same_hours = tariff.calendar.model_copy(update={"holidays": ()}) == papers.calendar
    return same_hours and list(tariff.periods) == list(papers.periods)


def _by_month(case: Case, values: np.ndarray, printed: tuple[tuple[int, ...], ...]) -> list[tuple]:
    comparable = has_papers_periods(case)
    return [
        (period, month + 1, values[place, month], printed[place][month] if comparable else None)
        for place, period in enumerate(case.tariff.periods)
        for month in np.flatnonzero(values[place])
    ]


def _compared(rows: list[tuple], *labels: str) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*labels, "computed", "published"])
    frame["published"] = frame["published"].astype(float)
    frame["difference_percent"] = (100 * (frame["computed"] / frame["published"] - 1)).round(2) + 0
    return frame
