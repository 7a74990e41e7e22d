"""Forecasts, trades and dispatch of one day: Figs. 6, 8 and 9 of Koraki and Strunz."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.messages import DAY_AHEAD, IMBALANCE, INTRADAY
from vppcosim.results.facts import UnitFacts
from vppcosim.results.report import style
from vppcosim.results.report.days import Day
from vppcosim.results.report.panels import Panel, bars, line, stacked, stairs
from vppcosim.results.report.style import BLUE, GREY, INK, ORANGE, SKY, Spec, faded, plain

MOST_SERIES, _MOST_CASES = 6, 20
_NOISE = 1e-9
_SERIES_KINDS = ("wind", "solar", "price", "load", "heat", "other")
_UNIT_KINDS = {
    "wind": ("wind", style.SKY),
    "pv": ("PV", "#f0d23c"),
    "generator": ("generators", "#7fb069"),
    "chp": ("CHP", style.RED),
    "load": ("demand", "#b9c0c7"),
    "heat_load": ("demand", "#b9c0c7"),
    "battery": ("batteries", style.GREEN),
    "pumped_hydro": ("pumped hydro", style.BLUE),
    "ev_fleet": ("electric vehicles", style.PINK),
    "heat_store": ("heat stores", style.ORANGE),
    "heat_backup": ("heat backup", style.BROWN),
    "pumping_station": ("pumping stations", "#5b5ea6"),
}
_SPARE_COLOURS = ("#882255", "#44aa99", "#999933", "#332288", "#aa4499")


def forecasts(day: Day, names: list[str] | None = None) -> Spec | None:
    facts, count = day.run.facts, len(day.steps)
    ahead: dict[str, Any] = {}
    cases: dict[str, list[tuple[float, Any]]] = {}
    rolling: dict[str, Array] = defaultdict(lambda: np.full(count, np.nan))
    for _, _, _, forecast in day.messages("Forecast", facts.vpps, [0]):
        if forecast["gate"]["market"] == DAY_AHEAD:
            ahead |= forecast["profiles"]
            for source in forecast.get("uncertainties", {}).values():
                for name in {name for case in source for name in case["profiles"]}:
                    paths = [(case["probability"], case["profiles"].get(name)) for case in source]
                    cases[name] = [path for path in paths if path[1]]
    names = names or _telling_series(day, ahead, cases)
    for at, _, _, forecast in day.messages("Forecast", [*facts.vpps, "dso"]):
        if forecast["gate"]["market"] == INTRADAY:
            for name in names:
                if values := forecast["profiles"].get(name):
                    rolling[name][at] = values[0]
    series, panels = day.frame("series", "series actual"), []
    for name in names:
        likeliest = sorted(cases.get(name, ()), key=lambda case: -case[0])[:_MOST_CASES]
        traces = [
            line("day-ahead scenarios", path[:count], faded(SKY, 0.75), 1)
            | {"hovertemplate": f"%{{y}}<extra>scenario, probability {probability:.2f}</extra>"}
            for probability, path in likeliest
        ]
        if name in ahead:
            traces.append(line("day-ahead forecast", ahead[name][:count], BLUE, dash="dash"))
        if name in rolling:
            traces.append(line("last intraday forecast", rolling[name], ORANGE))
        actual = series.loc[series["series"] == name, "actual"]
        about = facts.series[name]
        unit = {"price": " (EUR/MWh)", "other": ""}.get(about.kind, " (per unit)")
        title = f"{plain(name)}{unit}{', synthetic' * about.synthetic}"
        panels.append(Panel(title, [*traces, line("actual", actual, INK, 1.4)], height=160))
    return stacked(panels, day.times, columns=2) if panels else None


def _telling_series(day: Day, ahead: dict[str, Any], cases: dict[str, Any]) -> list[str]:
    """One of each kind before a second of any, and uncertain ones before the others."""
    series, turn = day.run.facts.series, {}
    seen: dict[str, int] = defaultdict(int)
    for name in sorted(series, key=lambda n: (n not in cases, n not in ahead, len(n), n)):
        kind = series[name].kind
        turn[name] = (seen[kind] + 99 * (kind == "other"), _SERIES_KINDS.index(kind))
        seen[kind] += 1
    return sorted(sorted(turn, key=turn.__getitem__)[:MOST_SERIES], key=lambda n: turn[n][::-1])


def trades(day: Day, vpps: tuple[str, ...]) -> Spec | None:
    traded = day.frame("trades", "market participant mwh price_eur_mwh")
    traded = traded[traded["participant"].isin(vpps)]
    prices = day.frame("prices", "market price_eur_mwh")
    sessions = sorted({*prices["market"], *traded["market"]} - {DAY_AHEAD, INTRADAY, IMBALANCE})
    colours = (
        {DAY_AHEAD: BLUE}
        | dict(zip(sessions, cycle((style.GREEN, SKY, *_SPARE_COLOURS))))
        | {INTRADAY: ORANGE, IMBALANCE: style.PINK}
    )
    volumes, price_lines = [], []
    for market, colour in colours.items():
        name, own = plain(market_name(market)), traded[traded["market"] == market]
        if len(own):
            volumes.append(bars(name, day.sums(own, "mwh") / STEP_HOURS, colour))
        if market == IMBALANCE:  # each VPP has the price of its own direction
            sizes = own.assign(mwh=own["mwh"].abs(), eur=own["mwh"].abs() * own["price_eur_mwh"])
            mwh = day.sums(sizes, "mwh")
            price = day.sums(sizes, "eur") / np.where(mwh > _NOISE, mwh, np.nan)
            dots = {"mode": "markers", "marker": {"color": colour, "size": 4}}
            trace = line(name, price, colour) | dots
        else:
            cleared = prices[prices["market"] == market].set_index("at")["price_eur_mwh"]
            price = cleared.groupby(level=0).last().reindex(range(len(day.steps))).to_numpy(float)
            trace = stairs(name, price, colour, 1.5)
            if market == DAY_AHEAD:  # others often have the same price, and lie on top of it
                trace["line"] |= {"width": 5, "color": faded(colour, 0.4)}
        if np.isfinite(price).any():
            price_lines.append(trace)
    panels = []
    if vpps:
        metered = stairs("metered", metered_mw(day, vpps), INK, 1.2)
        panels.append(Panel("Sold (+) and bought (−) (MW)", [*volumes, metered], height=240))
    if price_lines:
        panels.append(Panel(price_title(day), price_lines, height=150))
    return stacked(panels, day.times) if panels else None


def dispatch(day: Day, shown: list[UnitFacts]) -> Spec | None:
    units, names = day.run.facts.units, {unit.name for unit in shown}
    kinds = {unit.kind for unit in units}
    spare = zip(sorted(kinds - _UNIT_KINDS.keys()), cycle(_SPARE_COLOURS))
    looks = _UNIT_KINDS | {kind: (plain(kind), colour) for kind, colour in spare}

    def by_kind(column: str) -> dict[tuple[str, str], Array]:
        values, sums = np.nan_to_num(day.unit_values(column)), {}
        for kind, look in looks.items():
            chosen = [unit.kind == kind and unit.name in names for unit in units]
            if np.abs(total := values[:, chosen].sum(axis=1)).max() > _NOISE:
                sums[look] = total
        return sums

    panels = []
    if electric := by_kind("p_mw"):
        traces = [bars(name, values, colour) for (name, colour), values in electric.items()]
        if curtailed := by_kind("curtailed_mw"):
            traces.append(bars("curtailed", sum(curtailed.values()), "white"))
            traces[-1]["marker"] |= {"pattern": {"shape": "/", "fgcolor": GREY, "size": 4}}
        traces.append(stairs("net", sum(electric.values()), INK, 1.4))
        panels.append(Panel("Electricity: generated (+) and used (−) (MW)", traces, height=260))
    if heat := by_kind("heat_mw"):
        traces = [bars(name, values, colour) for (name, colour), values in heat.items()]
        panels.append(Panel("Heat: supplied (+) and used (−) (MW)", traces, height=170))
    if stored := by_kind("energy_mwh"):
        traces = [line(name, values, colour) for (name, colour), values in stored.items()]
        panels.append(Panel("Stored at the end of each step (MWh)", traces, height=130))
    return stacked(panels, day.times) if panels else None


def metered_mw(day: Day, owners: tuple[str, ...]) -> Array:
    owned = [unit.owner in owners for unit in day.run.facts.units]
    return day.unit_values("p_mw")[:, owned].sum(axis=1)


def price_title(day: Day) -> str:
    series = day.run.facts.series.values()
    synthetic = any(each.synthetic and each.kind == "price" for each in series)
    return f"Prices (EUR/MWh){', from synthetic input' * synthetic}"


def market_name(market: str) -> str:
    return "day-ahead" if market == DAY_AHEAD else market.replace(f"{INTRADAY}_", "session ", 1)
