"""Builds every table from the messages and the plant's meters. It takes no actor's word."""

from collections import defaultdict
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from vppcosim import messages as m
from vppcosim.clock import STEP_HOURS
from vppcosim.errors import RunError
from vppcosim.results import layout
from vppcosim.results.facts import grid_of
from vppcosim.results.folder import RunFolder
from vppcosim.results.grid_tables import GridTables, Power, Stage
from vppcosim.results.kpis import compute_kpis
from vppcosim.results.negotiation import NOISE_MW, Negotiation, powers
from vppcosim.results.parquet import DayFiles

if TYPE_CHECKING:
    from vppcosim.scenario.prepared import Prepared

# The machinery of a run. Solve times would also make the messages of equal runs differ.
_UNLOGGED = (m.Solve, m.SaveState, m.SavedState, m.Failure)
# Where several actors answer at once, the order of the rows must not depend on who is first.
_SORT_KEYS = {
    "ledger": itemgetter(0, 3, 1, 2),
    "requests": itemgetter(0, 1, 10),
    "solves": itemgetter(0, 1),
    "messages": itemgetter(1),
}
_NEGOTIATIONS = TypeAdapter(dict[int, Negotiation])


class Recorder:
    def __init__(self, folder: RunFolder, prepared: "Prepared") -> None:
        self._folder, self._clock = folder, prepared.clock
        self._facts = folder.facts
        self._files = DayFiles(folder.path, self._facts)
        self._state_keys = tuple(layout.state_columns(self._facts))
        series, steps = prepared.setups["plant"].series, range(self._clock.steps)
        self._actual = {name: series[name].actual_at(steps) for name in sorted(series)}
        spec = grid_of(prepared)
        self._grid = GridTables(spec, prepared.setups["dso"].grid_units) if spec else None
        self._rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._negotiations: dict[int, Negotiation] = defaultdict(Negotiation)
        self._seq = 0
        self._metered_steps = 0

    def record(self, sender: str, receiver: str, message: Any, payload: str) -> None:
        """Takes each message as it is sent, with its JSON."""
        step = self._step_of(message)
        if not isinstance(message, _UNLOGGED):
            kind = getattr(message, "kind", type(message).__name__)
            self._rows["messages"].append((step, self._seq, sender, receiver, kind, payload))
            self._seq += 1
        match receiver, message:
            case "dso", m.Forecast() if message.gate.market == m.INTRADAY:
                expected = {name: values[0] for name, values in message.profiles.items() if values}
                self._negotiations[step].forecast = expected
            case "dso", m.Schedule():
                self._negotiations[step].add_schedule(sender, message)
            case _, m.ReliefRequest():
                self._requested(message)
            case "plant", m.Acceptance():
                self._accepted(message)
            case "plant", m.Dispatch():
                self._negotiations[step].dispatched.update(message.setpoints)
            case "recorder", m.MeterReadings():
                self._metered(message)
            case "recorder", m.MarketResult():
                self._cleared(message)
            case "recorder", m.Settlement():
                self._traded(m.IMBALANCE, message.imbalances)
                self._rows["ledger"] += [
                    (step, p.payer, p.payee, p.reason, p.eur, p.mwh) for p in message.payments
                ]
            case _, m.Solve():
                row = (step, sender, message.problem, message.status, message.seconds, message.gap)
                self._rows["solves"].append(row)

    def finish_day(self, day: int) -> None:
        """Writes a day's file of every table, once its last step is settled."""
        steps = self._clock.day_steps(day)
        if self._metered_steps < steps.stop:
            raise RunError(f"the plant has not metered {self._when(self._metered_steps)}")
        by_column = self._grid.take(steps) if self._grid else {}
        is_last = day == self._clock.days - 1
        for table in layout.TABLES:
            if table in by_column:
                self._files.write_columns(table, day, by_column[table])
                continue
            rows = self._rows[table]
            due = [row for row in rows if is_last or row[0] < steps.stop]
            self._files.write_rows(
                table, day, sorted(due, key=_SORT_KEYS.get(table, itemgetter(0)))
            )
            self._rows[table] = [] if is_last else [row for row in rows if row[0] >= steps.stop]

    def finish(self) -> None:
        """Writes kpis.json."""
        kpis = compute_kpis(self._files, self._facts, self._clock.days)
        self._folder.write_json(layout.KPIS, kpis)

    def save_state(self) -> dict[str, Any]:
        """All that has been recorded and not yet written, as JSON data."""
        return {
            "seq": self._seq,
            "metered_steps": self._metered_steps,
            "rows": {table: [list(row) for row in rows] for table, rows in self._rows.items()},
            "negotiations": _NEGOTIATIONS.dump_python(dict(self._negotiations), mode="json"),
            "grid": self._grid.save_state() if self._grid else None,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._seq, self._metered_steps = state["seq"], state["metered_steps"]
        rows = {table: [tuple(row) for row in rows] for table, rows in state["rows"].items()}
        self._rows = defaultdict(list, rows)
        negotiations = _NEGOTIATIONS.validate_python(state["negotiations"])
        self._negotiations = defaultdict(Negotiation, negotiations)
        if self._grid:
            self._grid.load_state(state["grid"])

    def _step_of(self, message: Any) -> int:
        gate = getattr(message, "gate", message)
        step = getattr(message, "step", getattr(gate, "first_step", None))
        return step if isinstance(step, int) else min(self._metered_steps, self._clock.steps - 1)

    def _when(self, step: int) -> str:
        return f"step {step} ({self._clock.local_time(step):%Y-%m-%d %H:%M})"

    def _requested(self, request: m.ReliefRequest) -> None:
        negotiation = self._negotiations[request.step]
        negotiation.rounds = max(negotiation.rounds, request.round)
        self._rows["requests"] += [
            (
                request.step, request.round, c.element, c.index, c.quantity, c.value, c.limit,
                bus, c.a_p.get(bus, 0.0), c.a_q.get(bus, 0.0),
                request.vpp, c.step - request.step, c.min_change, c.max_change,
            )
            for c in request.constraints
            for bus in sorted({*c.a_p, *c.a_q})
        ]  # fmt: skip

    def _accepted(self, acceptance: m.Acceptance) -> None:
        try:
            if self._grid:
                self._grid.check(acceptance.switching, acceptance.step)
            elif acceptance.switching != m.Switching():
                raise ValueError("it switches, but the scenario has no network")
        except ValueError as error:
            raise RunError(f"dso, {self._when(acceptance.step)}: {error}") from None
        self._negotiations[acceptance.step].acceptance = acceptance

    def _cleared(self, result: m.MarketResult) -> None:
        gate = result.gate
        self._traded(gate.market, result.trades)
        sold: dict[int, float] = defaultdict(float)
        for trade in result.trades:
            sold[trade.step] += max(trade.mwh, 0.0)
        self._rows["prices"] += [
            (step, gate.market, price, sold[step])
            for step, price in enumerate(result.prices_eur_mwh, gate.first_step)
        ]

    def _traded(self, market: str, trades: tuple[m.Trade, ...]) -> None:
        for trade in trades:
            step, who, mwh, price = trade.step, trade.participant, trade.mwh, trade.price_eur_mwh
            self._rows["trades"].append((step, market, who, mwh, price))
            if eur := mwh * price:
                parties = (layout.MARKET, who) if eur > 0 else (who, layout.MARKET)
                self._rows["ledger"].append((step, *parties, market, abs(eur), abs(mwh)))

    def _metered(self, readings: m.MeterReadings) -> None:
        step, rows = readings.step, self._rows
        self._metered_steps = step + 1
        talks = self._negotiations.pop(step, None) or Negotiation()
        actual = {name: float(values[step]) for name, values in self._actual.items()}
        rows["series"] += [(step, name, v, talks.forecast.get(name)) for name, v in actual.items()]
        outcome = talks.acceptance.outcome if talks.acceptance else "accepted"
        rows["decisions"].append((step, outcome, talks.rounds))
        proposed, accepted = self._power_flows(talks, actual, readings)
        self._relieved(step, talks)
        costs: dict[str, float] = defaultdict(float)
        for unit in self._facts.units:
            name, reading = unit.name, readings.units[unit.name]
            setpoint, cap = talks.dispatched.get(name), talks.caps.get(name)
            agreed = accepted.get(name, (None, None))
            rows["units"].append(
                (
                    step, name, unit.owner, unit.kind, unit.bus,
                    setpoint.p_mw if setpoint else agreed[0],
                    reading.p_mw, reading.q_mvar, reading.heat_mw, reading.state.get("energy_mwh"),
                    reading.available_mw, reading.curtailed_mw, reading.ordered_mw,
                    reading.cost_eur, cap and cap.p_min_mw, cap and cap.p_max_mw,
                    *proposed.get(name, (None, None)), *agreed,
                    *map(reading.state.get, self._state_keys),
                )
            )  # fmt: skip
            costs[unit.owner] += reading.cost_eur
            if reading.curtailed_mw > NOISE_MW:
                shares = talks.curtailed_by_cause(unit.owner, name, reading)
                rows["curtailment"] += [
                    (step, name, unit.owner, cause, mw * STEP_HOURS)
                    for cause, mw in zip(layout.CAUSES, shares, strict=True)
                    if mw > NOISE_MW
                ]
        rows["ledger"] += [
            (step, owner, layout.SUPPLIERS, layout.OPERATION, eur, 0.0)
            for owner, eur in costs.items()
            if eur
        ]

    def _power_flows(
        self, talks: Negotiation, actual: dict[str, float], readings: m.MeterReadings
    ) -> tuple[Power, Power]:
        """Solves the three stages. Returns the units' power as proposed and as accepted."""
        if not (grid := self._grid):
            return {}, {}
        step, forecast = readings.step, talks.forecast
        switching = talks.acceptance.switching if talks.acceptance else None

        def solve(stage: Stage, profiles: dict[str, float], power: Power) -> None:
            state = None if stage == "proposed" else switching
            verdict = grid.add(step, stage, profiles, power, state)
            row = (step, stage, verdict.status == "converged", verdict.violations)
            self._rows["flows"].append(row)

        try:
            proposed = grid.expected(step, forecast, scheduled=powers(talks.first))
            accepted = grid.expected(step, forecast, talks.caps, powers(talks.last))
            solve("proposed", forecast, proposed)
        except KeyError as error:
            raise RunError(
                f"forecaster, {self._when(step)}: the DSO got no forecast of the series {error}"
            ) from None
        solve("accepted", forecast, accepted)
        metered = {
            name: (readings.units[name].p_mw, readings.units[name].q_mvar) for name in accepted
        }
        solve("delivered", actual, metered)
        return proposed, accepted

    def _relieved(self, step: int, talks: Negotiation) -> None:
        if not talks.rounds:
            return
        first, last = powers(talks.first), powers(talks.last)
        for unit in self._facts.units:
            if unit.bus is not None and unit.name in first and unit.name in last:
                change = complex(*last[unit.name]) - complex(*first[unit.name])
                if abs(change) > NOISE_MW:
                    row = (step, unit.owner, unit.name, unit.bus, change.real, change.imag)
                    self._rows["relief"].append(row)
