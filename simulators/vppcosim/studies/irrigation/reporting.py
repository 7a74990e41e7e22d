"""Solves every case of both papers, and says what came of it."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from vppcosim.messages import PRICE
from vppcosim.series.reading import read_series
from vppcosim.series.text import quote
from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.irrigation import figures, published, stand_ins, tables
from vppcosim.studies.irrigation.case import Case
from vppcosim.studies.irrigation.inputs import sources
from vppcosim.studies.irrigation.operation import Operation
from vppcosim.studies.irrigation.settings import StudySettings
from vppcosim.studies.irrigation.solving import GAP, dispatch, dispatch_with_charges
from vppcosim.tariffs import read_tariff


def run_cases(case: Case, settings: StudySettings) -> StudyResult:
    wind = stand_ins.redistributed(case.profiles["wind"], case.month, settings.other_wind_by_month)
    other_wind = dispatch(case.with_profile("wind", wind))
    by_price = {p: dispatch(case.with_price_change(p)) for p in published.PRICE_CHANGES_PERCENT}
    systems = {False: case, True: case.with_ponds(settings.ponds, settings.pump_rating_per_peak)}
    cases = {
        (managed, change): dispatch_with_charges(systems[managed].with_price_change(change))
        for managed, change in published.CASES
    }
    plain, fixed, managed = by_price[0], cases[False, 0].operation, cases[True, 0].operation
    gap = max(each.gap for each in cases.values())
    first, before, after = plain.accounts, fixed.accounts, managed.accounts
    summary = {
        **{name: None if math.isnan(value) else value for name, value in first.items()},
        **_with_charges("unmanaged", fixed),
        **_with_charges("managed", managed),
        "other_wind_dispatch_profit_eur": other_wind.accounts["dispatch_profit_eur"],
        "published_dispatch_profit_eur": published.DISPATCH["dispatch_profit_eur"][0],
        "published_mean_sale_price_eur_mwh": published.DISPATCH["mean_sale_price_eur_mwh"][0],
        "optimality_gap": gap,
        "hours_sale_above_purchase": int((case.sale_eur_mwh > case.purchase_eur_mwh).sum()),
        "year": case.clock.start.year,
        "tariff": case.tariff.name,
        "synthetic_prices": sources(settings)["price"].file is None,
    }
    finding = (
        f"On {'synthetic prices' if summary['synthetic_prices'] else 'the given prices'} for "
        f"{summary['year']} and stand-in series, dispatch earns "
        f"{first['dispatch_profit_eur']:,.0f} EUR (published for 2017: "
        f"{summary['published_dispatch_profit_eur']:,} EUR). With demand charges, moving the "
        f"pumping of {len(managed.case.ponds)} stations takes profit from "
        f"{before['profit_eur']:,.0f} to {after['profit_eur']:,.0f} EUR, and imports from "
        f"{before['import_mwh']:,.0f} to {after['import_mwh']:,.0f} MWh."
    )
    return StudyResult(
        title="The irrigation VPP: dispatch, water storage and demand charges",
        finding=finding,
        summary=summary,
        tables={
            **tables.dispatch_tables(by_price, other_wind),
            **tables.charge_tables(cases),
            "tariff_hours": tables.calendar_table(case),
            "inputs": _inputs_table(settings),
        },
        figures={
            "A week in July (stand-in series)": figures.july_week(fixed, managed),
            "Dispatch at other market prices": figures.by_price(by_price),
        },
        notes=_notes(case, settings, gap),
    )


def _with_charges(prefix: str, operation: Operation) -> dict[str, object]:
    assert operation.contracted_mw is not None
    names = ("profit_eur", "import_mwh", "export_mwh", "power_cost_eur", "excess_cost_eur")
    kw = np.round(1000 * operation.contracted_mw, 1).tolist()
    return {
        **{f"{prefix}_{name}": operation.accounts[name] for name in names},
        f"{prefix}_contracted_kw": dict(zip(operation.case.tariff.periods, kw, strict=True)),
    }


def _origins(settings: StudySettings) -> dict[str, str]:
    origins: dict[str, str] = {}
    for role, source in sources(settings).items():
        if source.file is None:
            origins[role] = "synthetic"
        else:
            column = read_series(source.file, source).column
            origins[role] = f"column {quote(column)} of {quote(Path(source.file).name)}"
    return origins


def _inputs_table(settings: StudySettings) -> StudyTable:
    fitted = "stand-in: scaled to the published energy of each period"
    rows = [
        (role, origin, "as it is" if role == PRICE else fitted)
        for role, origin in _origins(settings).items()
    ]
    rows.append(("demand", "synthetic", "stand-in: fitted by station, and by month and period"))
    return StudyTable("Inputs", pd.DataFrame(rows, columns=["series", "origin", "use"]))


def _notes(case: Case, settings: StudySettings, gap: float) -> tuple[str, ...]:
    tariff, origins = case.tariff, _origins(settings)
    second_case_eur = read_tariff().power_cost_eur(np.divide(published.CONTRACTED_KW[3], 1000))
    notes = [
        "The papers' hourly series are unpublished. Demand, wind, hydro and PV are stand-ins that "
        "meet the published totals. Imports, contracted power and excess charges depend on their "
        "peaks, so they do not reproduce the published figures.",
        "Series: " + "; ".join(f"{role}, {origin}" for role, origin in origins.items()) + ".",
        f"Tariff: {quote(tariff.name)}."
        + (f" Assumed in it: {quote(tariff.assumed, 400)}." if tariff.assumed else ""),
        f"Assumed: the stations with a pond ({', '.join(settings.ponds) or 'none'}), their rating "
        f"({settings.pump_rating_per_peak:g} times their peak demand), and the monthly shares of "
        "the alternative wind year.",
        "dispatch_profit_eur charges all PV output, as Table 11 of Naval, Sánchez and Yusta does. "
        "Their equation (1), profit_before_charges_eur and profit_eur charge only the surplus.",
        f"The published contracts with managed demand cost {second_case_eur:,.0f} EUR at the "
        f"published prices, not the {published.WATER_ENERGY['power_cost_eur'][3]:,} printed.",
    ]
    if case.clock.start.year != published.YEAR or tariff != read_tariff():
        notes.append("The published figures are for 2017 and its tariff, and this run is not.")
    if gap > 2 * GAP:
        notes.append(f"A case was solved only to within {100 * gap:.3g} % of its optimum.")
    return tuple(notes)
