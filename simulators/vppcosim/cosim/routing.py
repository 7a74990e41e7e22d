"""Who gets each message, and which part of it. Nobody is shown what it may not know."""

from collections import defaultdict
from collections.abc import Iterator

from vppcosim import messages as m
from vppcosim.scenario.prepared import Prepared

CLOCK, RECORDER = "clock", "recorder"
FORECASTER, MARKET, DSO, PLANT = "forecaster", "market", "dso", "plant"


class Router:
    def __init__(self, prepared: Prepared) -> None:
        self.actors = tuple(prepared.setups)
        self.vpps = tuple(sorted(prepared.vpps))
        self.subscriptions = {
            name: frozenset(series)
            for name, series in prepared.setups[FORECASTER].subscriptions.items()
        }
        self.units: dict[str, list[str]] = defaultdict(list)
        """The names of each owner's units."""
        for unit in prepared.setups[PLANT].units:
            self.units[str(unit["owner"])].append(str(unit["name"]))
        self.grid_units = {unit.name: unit for unit in prepared.setups[DSO].grid_units}

    def route(self, message: m.Message) -> Iterator[tuple[str, m.Message]]:
        match message:
            case m.Gate():
                yield from ((FORECASTER, message), (MARKET, message))
            case m.Forecast(gate=gate):
                for name in (*self.vpps, DSO) if gate.market == m.INTRADAY else self.vpps:
                    yield name, message.only(self.subscriptions.get(name, ()))
            case m.Schedule():
                yield DSO, self._on_the_grid(message)
            case m.ReliefRequest():
                yield message.vpp, message
            case m.Acceptance():
                yield from self._acceptances(message)
            case m.Bid():
                yield MARKET, message
            case m.MarketResult():
                yield from self._market_results(message)
            case m.Dispatch() | m.Delivery():
                yield PLANT, message
            case m.MeterReadings():
                yield from self._meter_readings(message)
            case m.SaveState():
                yield from ((name, message) for name in self.actors)
            case _:
                yield RECORDER, message

    def _on_the_grid(self, schedule: m.Schedule) -> m.Schedule:
        shown = self.grid_units
        if shown.keys() >= {*schedule.setpoints, *schedule.outlook_mw}:
            return schedule
        setpoints = {name: point for name, point in schedule.setpoints.items() if name in shown}
        outlook = {name: power for name, power in schedule.outlook_mw.items() if name in shown}
        return schedule.model_copy(update={"setpoints": setpoints, "outlook_mw": outlook})

    def _acceptances(self, acceptance: m.Acceptance) -> Iterator[tuple[str, m.Message]]:
        for vpp in self.vpps:
            caps = {n: c for n, c in acceptance.caps.items() if self.grid_units[n].owner == vpp}
            yield vpp, m.Acceptance(step=acceptance.step, outcome=acceptance.outcome, caps=caps)
        yield PLANT, acceptance

    def _market_results(self, result: m.MarketResult) -> Iterator[tuple[str, m.Message]]:
        yield RECORDER, result
        trades = defaultdict(list)
        for trade in result.trades:
            trades[trade.participant].append(trade)
        for vpp in self.vpps:
            yield vpp, result.model_copy(update={"trades": tuple(trades[vpp])})

    def _meter_readings(self, whole: m.MeterReadings) -> Iterator[tuple[str, m.Message]]:
        yield RECORDER, whole
        for vpp in self.vpps:
            own = {name: whole.units[name] for name in self.units[vpp]}
            total = {vpp: whole.totals_mwh[vpp]}
            yield vpp, m.MeterReadings(step=whole.step, units=own, totals_mwh=total)
        public = {name: _without_secrets(whole.units[name]) for name in self.grid_units}
        yield DSO, m.MeterReadings(step=whole.step, units=public)
        yield MARKET, m.MeterReadings(step=whole.step, totals_mwh=whole.totals_mwh)


def _without_secrets(reading: m.Reading) -> m.Reading:
    if reading.cost_eur or reading.state:
        return reading.model_copy(update={"cost_eur": 0.0, "state": {}})
    return reading
