"""A congested step, retold from its messages as the conversation that it was."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np

from vppcosim.results.report.days import ACCEPTED, DELIVERED, PROPOSED, Day, highest, lowest
from vppcosim.results.report.network import Network
from vppcosim.results.report.tables import amount, fixed
from vppcosim.results.wording import counted, listed

type Content = dict[str, Any]
type Turn = dict[str, Any]

_MOST_ROWS, _MOST_BUSES, _MOST_REQUESTS = 12, 10, 4
_NOISE_MW = 5e-4
_QUANTITIES = {"flow_mw": ("MW", 3), "loading_percent": ("%", 1), "vm_pu": ("pu", 4)}
_VERDICTS = {
    "accepted": "The schedules stand as they are.",
    "reconfigured": "Switching is enough.",
    "relieved": "With the new schedules, the DSO finds no violation.",
    "curtailed": "The DSO orders curtailment.",
    "unresolved": "A violation remains that the DSO cannot clear.",
    "diverged": "The DSO's power flow has no solution.",
}


class Conversations:
    def __init__(self, day: Day, network: Network) -> None:
        self._day, self._network = day, network
        self._buses = {unit.name: unit.bus for unit in day.run.facts.units}
        receivers = {"Schedule": ["dso"], "ReliefRequest": day.run.facts.vpps}
        self._said: dict[int, list[tuple[int, Content]]] = defaultdict(list)
        for kind, to in receivers.items():
            for at, seq, _, content in day.messages(kind, to, day.eventful):
                self._said[at].append((seq, content))
        acceptances = day.messages("Acceptance", ["plant"], day.eventful)
        self._acceptances = {at: content for at, _, _, content in acceptances}
        ledger = day.frame("ledger", "payer payee reason eur mwh")
        self._paid = defaultdict(list)
        for row in ledger[ledger["payer"] == "dso"].itertuples():
            self._paid[row.at].append(row)

    def label(self, at: int) -> str:
        day = self._day
        late = ", violated at delivery" * bool(day.violated[at, DELIVERED])
        return f"{day.times[at]}, {day.outcomes[at]}{late}"

    def turns(self, at: int) -> Iterator[Turn]:
        said = [content for _, content in sorted(self._said[at], key=lambda pair: pair[0])]
        rounds = [list(group) for _, group in groupby(said, lambda content: content["kind"])]
        acceptance = self._acceptances.get(at) or {"trials": [], "caps": {}, "switching": {}}
        powers: dict[str, tuple[float, float]] = {}
        if rounds and rounds[0][0]["kind"] == "Schedule":
            yield self._first_schedules(rounds.pop(0), powers)
        yield from self._verdict(at, acceptance)
        for group in rounds:
            if group[0]["kind"] == "Schedule":
                yield self._new_schedules(group, powers)
                continue
            yield from map(self._request, group[:_MOST_REQUESTS])
            if others := [request["vpp"] for request in group[_MOST_REQUESTS:]]:
                yield _turn(
                    "dso", f"DSO to {listed(others)}: requests", "The requests table has them."
                )
        yield self._acceptance(at, acceptance)
        yield self._delivery(at)

    def _first_schedules(self, schedules: list[Content], powers: dict[str, Any]) -> Turn:
        powers |= _powers(schedules)
        net = sum(p_mw for p_mw, _ in powers.values())
        rows = [
            (unit, str(self._buses.get(unit)), fixed(p_mw, 3), fixed(q_mvar, 3))
            for unit, (p_mw, q_mvar) in sorted(powers.items(), key=lambda pair: -abs(pair[1][0]))
        ]
        verb = "feed in" if net >= 0 else "draw"
        text = f"{counted(len(rows), 'unit')} on the grid would {verb} {abs(net):,.3f} MW net."
        table = _table(("unit", "bus", "MW", "Mvar"), rows, 1, folded="Set-points")
        return _turn("vpp", f"{_senders(schedules)} to DSO: schedule", text, table)

    def _verdict(self, at: int, acceptance: Content) -> Iterator[Turn]:
        trials = acceptance["trials"]
        if trials and not any(trials[0]["switching"].values()):
            normal, *trials = trials
            # A trial lists only its worst violations, so they are not counted here.
            text = "In the normal state, the DSO expects violations. The worst that it reports:"
            text = text if normal["violations"] else "The DSO reports no violation."
            text = "The power flow has no solution." if normal["diverged"] else text
            header = ("where", "expected", "limit, less the DSO's margin")
            table = _table(header, list(map(self._violation, normal["violations"])), 1)
            yield _turn("dso", "DSO: verdict", text, table)
        else:
            text = f"The DSO reports no findings. As proposed, {self._state(at, PROPOSED)}"
            yield _turn("dso", "DSO: verdict", text, self._violations(at, PROPOSED))
        if trials:
            cleared = sum(not trial["violations"] and not trial["diverged"] for trial in trials)
            chosen = self._switching(acceptance["switching"])
            text = (
                f"Of {counted(len(trials), 'other switch state')} that it reports, "
                f"{cleared or 'none'} {'clear' if cleared > 1 else 'clears'} the grid. "
                + (f"It chooses: {chosen}." if chosen else "It keeps the normal state.")
            )
            rows = [(self._switching(t["switching"]) or "normal", self._result(t)) for t in trials]
            yield _turn("dso", "DSO: switching tried", text, _table(("state", "violated"), rows, 2))

    def _result(self, trial: Content) -> str:
        found = (
            f"{v['element']} {v['index']} at {_value(v, 'value')}" for v in trial["violations"]
        )
        more = " and more" * (len(trial["violations"]) > 3)
        text = ", ".join(islice(found, 3)) + more
        return "no solution" if trial["diverged"] else text or "nothing"

    def _request(self, request: Content) -> Turn:
        constraints = sorted(request["constraints"], key=lambda c: not _binds(c))
        buses = sorted({bus for c in constraints for bus in (*c["a_p"], *c["a_q"])}, key=int)
        shown, asked, sensitivities = buses[:_MOST_BUSES], [], []
        for constraint in constraints:
            where, *numbers = self._violation(constraint)
            ahead = constraint["step"] - request["step"]
            later = f", {counted(ahead, 'step')} later" if ahead else ""
            asked.append((where + later, *numbers, _change(constraint)))
            unit, decimals = _QUANTITIES[constraint["quantity"]]
            name = f"{constraint['element']} {constraint['index']}{later}"
            sensitivities += [
                (name, per, *(fixed(constraint[key].get(b, 0.0), max(decimals, 3)) for b in shown))
                for key, per in (("a_p", f"{unit} per MW"), ("a_q", f"{unit} per Mvar"))
            ]
        caption = "Sensitivities to the power fed in at each bus"
        caption += f" (the first {len(shown)} of {len(buses):,})" if shown != buses else ""
        texts = ["Reschedule within these constraints."] if constraints else []
        if tender := request.get("tender"):
            texts.append(
                f"Offers are invited at bus {listed(f'{b} ({d})' for b, d in tender.items())}."
            )
        if awards := request.get("awards_mw"):
            texts.append(
                f"Bought: {listed(f'{mw:+.3f} MW at bus {b}' for b, mw in awards.items())}."
            )
        return _turn(
            "dso",
            f"DSO to {request['vpp']}: request, round {request['round']}",
            " ".join(texts),
            _table(("where", "expected", "limit", "change asked for"), asked, 1),
            _table(
                ("where", "sensitivity", *(f"bus {bus}" for bus in shown)), sensitivities, 2,
                **{"folded" if request["round"] > 1 else "caption": caption},
            ),
        )  # fmt: skip

    def _new_schedules(self, schedules: list[Content], powers: dict[str, Any]) -> Turn:
        changes = []
        for unit, (p_mw, q_mvar) in _powers(schedules).items():
            p_before, q_before = powers.get(unit, (0.0, 0.0))
            changes.append((unit, p_before, p_mw, p_mw - p_before, q_mvar - q_before))
            powers[unit] = (p_mw, q_mvar)
        rows = [
            (unit, str(self._buses.get(unit)), fixed(before, 3), fixed(after, 3),
             fixed(mw, 3, signed=True), fixed(mvar, 3, signed=True))
            for unit, before, after, mw, mvar in sorted(changes, key=lambda row: -abs(row[3]))
            if max(abs(mw), abs(mvar)) >= _NOISE_MW
        ]  # fmt: skip
        net = fixed(sum(change[3] for change in changes), 3, signed=True)
        text = f"Changed: {counted(len(rows), 'unit')}, by {net} MW net."
        header = ("unit", "bus", "before (MW)", "after (MW)", "change (MW)", "change (Mvar)")
        offers = [
            (s["vpp"], str(o["bus"]), fixed(o["mw"], 3, signed=True), fixed(o["price_eur_mwh"], 2))
            for s in schedules
            for o in s.get("offers", ())
        ]
        return _turn(
            "vpp",
            f"{_senders(schedules)} to DSO: {'offers' if offers else 'new schedule'}",
            text if rows else "No unit changes by a kilowatt.",
            _table(header, rows, 1),
            _table(("offered by", "bus", "MW", "EUR/MWh"), offers, 1),
        )

    def _acceptance(self, at: int, acceptance: Content) -> Turn:
        outcome, switching = self._day.outcomes[at], self._switching(acceptance["switching"])
        caps = [
            (unit, str(self._buses.get(unit)), _most(cap["p_max_mw"]), _most(cap["p_min_mw"]))
            for unit, cap in acceptance["caps"].items()
        ]
        text = _VERDICTS.get(outcome, "") + (f" Switching: {switching}." if switching else "")
        return _turn(
            "dso",
            f"DSO to all: {outcome}",
            f"{text} As accepted, {self._state(at, ACCEPTED)}",
            _table(("capped unit", "bus", "may feed in (MW)", "may draw (MW)"), caps, 1),
            self._violations(at, ACCEPTED),
        )

    def _delivery(self, at: int) -> Turn:
        paid = listed(
            f"{row.payee} {amount(row.eur, 'EUR')} for {row.reason}"
            + (f" of {fixed(row.mwh, 3)} MWh" if row.mwh else "")
            for row in self._paid[at]
        )
        text = f"As metered, {self._state(at, DELIVERED)}" + (
            f" The DSO pays {paid}." if paid else ""
        )
        return _turn("plant", "Delivery", text, self._violations(at, DELIVERED))

    def _state(self, at: int, stage: int) -> str:
        day = self._day
        if not day.converged[at, stage]:
            return "the power flow has no solution."
        vm_pu = day.vm_pu[at, stage]
        return (
            f"the highest loading is {fixed(highest(day.loading[at, stage]), 1)} % and voltages "
            f"are {fixed(lowest(vm_pu), 3)} to {fixed(highest(vm_pu), 3)} pu: "
            f"{'a' if day.violated[at, stage] else 'no'} limit is violated."
        )

    def _violations(self, at: int, stage: int) -> Content | None:
        """From the run's own power flow, against the limits without any margin."""
        day, run = self._day, self._day.run
        if not day.violated[at, stage]:
            return None
        loading, vm_pu, found = day.loading[at, stage], day.vm_pu[at, stage], []
        for place in sorted(np.flatnonzero(loading > 100.0001), key=lambda p: -loading[p]):
            limit = run.branches[place]
            found.append(limit.model_dump() | {"value": loading[place] * limit.limit / 100})
        allowed = np.clip(vm_pu, *run.voltage_band)
        excess = np.abs(vm_pu - allowed)
        for place in sorted(np.flatnonzero(excess > 1e-7), key=lambda p: -excess[p]):
            bus = {"element": "bus", "index": run.buses[place], "quantity": "vm_pu"}
            found.append(bus | {"value": vm_pu[place], "limit": allowed[place]})
        return _table(("violated at", "value", "limit"), list(map(self._violation, found)), 1)

    def _violation(self, found: Content) -> tuple[str, str, str]:
        where = self._network.describe(found["element"], found["index"])
        return where, _value(found, "value"), _value(found, "limit")

    def _switching(self, switching: Content) -> str:
        verbs = {"switch": ("open", "close"), "line": ("switch off", "switch on")}
        return listed(
            f"{verbs[element][on]} {self._network.describe(element, int(index))}"
            for element, key in (("switch", "switches"), ("line", "lines"))
            for index, on in switching.get(key, {}).items()
        )


def _turn(side: str, title: str, text: str, *tables: Content | None) -> Turn:
    return {"side": side, "title": title, "text": text, "tables": [t for t in tables if t]}


def _table(
    header: Sequence[str], rows: Sequence[Sequence[str]], texts: int, **more: str
) -> Content | None:
    """The first so many columns are text and the others numbers. None if there are no rows."""
    rest = {"note": f"and {len(rows) - _MOST_ROWS:,} more"} if len(rows) > _MOST_ROWS else {}
    table = {"header": header, "rows": rows[:_MOST_ROWS], "texts": texts}
    return table | more | rest if rows else None


def _senders(schedules: list[Content]) -> str:
    return listed((schedule["vpp"] for schedule in schedules), 3)


def _powers(schedules: list[Content]) -> dict[str, tuple[float, float]]:
    return {
        unit: (setpoint.get("p_mw", 0.0), setpoint.get("q_mvar", 0.0))
        for schedule in schedules
        for unit, setpoint in schedule["setpoints"].items()
    }


def _value(found: Content, key: str, signed: bool = False) -> str:
    unit, decimals = _QUANTITIES[found["quantity"]]
    return f"{fixed(found[key], decimals, signed)} {unit}"


def _most(mw: float | None) -> str:
    return "any" if mw is None else fixed(abs(mw), 3)


def _binds(constraint: Content) -> bool:
    return (constraint["min_change"] or 0) > 0 or (constraint["max_change"] or 0) < 0


def _change(constraint: Content) -> str:
    bounds = [
        f"{sign} {_value(constraint, key, signed=True)}"
        for key, sign in (("min_change", "≥"), ("max_change", "≤"))
        if constraint[key] is not None
    ]
    return " and ".join(bounds) or "any"
