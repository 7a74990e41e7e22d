"""Trades against meters, and the ledger against all that it books."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from vppcosim.results.audit.day import HOURS, TOLERANCE, Day
from vppcosim.results.layout import MARKET, OPERATION, SUPPLIERS

type Totals = dict[tuple[Any, ...], float]


def check_money(day: Day) -> None:
    _check_meters(day)
    _check_markets(day)
    try:
        _check_prices(day)
        _check_ledger(day)
    except (ValueError, KeyError, TypeError) as error:
        text = f"a payload cannot be read ({error!r})"
        day.report.fail("completeness", "messages", text, day.steps.start)


def _check_meters(day: Day) -> None:
    vpps = frozenset(day.facts.vpps)
    traded = day.sums("trades", "participant", "mwh")
    metered = day.sums("units", "owner", "p_mw")
    day.match(
        "meters",
        "trades.the sum of mwh",
        {key: mwh for key, mwh in traded.items() if key[1] in vpps},
        {key: mw * HOURS for key, mw in metered.items() if key[1] in vpps},
        "its units' meters give",
    )


def _check_markets(day: Day) -> None:
    sold: Totals = defaultdict(float)
    bought: Totals = defaultdict(float)
    paid_out: Totals = defaultdict(float)
    turnover: Totals = defaultdict(float)
    for step, market, mwh, price in day.rows("trades", "step market mwh price_eur_mwh"):
        (sold if mwh > 0 else bought)[step, market] += abs(mwh)
        paid_out[step, market] += mwh * price
        turnover[step, market] += abs(price) * (TOLERANCE + 1e-9 * abs(mwh))
    day.match("trades", "trades.the energy sold", sold, bought, "the energy bought is")
    auctioned = {key: mwh for key, mwh in sold.items() if key[1] != "imbalance"}
    volumes = day.sums("prices", "market", "volume_mwh")
    day.match("trades", "prices.volume_mwh", volumes, auctioned, "the trades give")
    for (step, market), eur in paid_out.items():
        # Under pay-as-bid a market keeps some money, but none can make any.
        if eur > turnover[step, market]:
            text = f"the market pays out {eur:.10g} EUR more than it takes in"
            day.report.fail("trades", "trades", text, step, market)


def _told(day: Day, kind: str) -> Iterator[dict[str, Any]]:
    messages = day.tables["messages"]
    mine = (messages["kind"] == kind) & (messages["receiver"] == "recorder")
    return map(json.loads, messages["payload"][mine])


def _check_prices(day: Day) -> None:
    stored: Totals = defaultdict(float)
    for step, market, price in day.rows("prices", "step market price_eur_mwh"):
        stored[step, market] += price if price == price else 0.0
    cleared = {
        (step, result["gate"]["market"]): price or 0.0
        for result in _told(day, "MarketResult")
        for step, price in enumerate(result["prices_eur_mwh"], result["gate"]["first_step"])
    }
    day.match("trades", "prices.price_eur_mwh", stored, cleared, "the market's message says")


def _check_ledger(day: Day) -> None:
    eur: Totals = defaultdict(float)
    mwh: Totals = defaultdict(float)
    trades = day.rows("trades", "step market participant mwh price_eur_mwh")
    for step, market, participant, energy, price in trades:
        if income := energy * price:
            payer, payee = (MARKET, participant) if income > 0 else (participant, MARKET)
            eur[step, payer, payee, market] += abs(income)
            mwh[step, payer, payee, market] += abs(energy)
    for (step, owner), cost in day.sums("units", "owner", "cost_eur").items():
        eur[step, owner, SUPPLIERS, OPERATION] += cost
    for settlement in _told(day, "Settlement"):
        for payment in settlement["payments"]:
            key = (settlement["step"], payment["payer"], payment["payee"], payment["reason"])
            eur[key] += payment["eur"]
            mwh[key] += payment["mwh"]
    for column, expected in (("eur", eur), ("mwh", mwh)):
        booked = day.sums("ledger", "payer payee reason", column)
        source = "trades, costs and settlements give"
        day.match("ledger", f"ledger.{column}", booked, expected, source)
