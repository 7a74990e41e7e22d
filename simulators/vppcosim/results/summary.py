"""The closing text of a run."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from vppcosim.messages import Acceptance, Switching, Trial
from vppcosim.results.kpis import FAILED_STATUS, Kpis
from vppcosim.results.wording import counted, listed, printable

if TYPE_CHECKING:
    from vppcosim.results.reading import Results

_WIDTH, _LABEL = 100, 10
_MOST_NOTES = 8
_OUTCOMES = {
    "reconfigured": "switching cleared {}",
    "relieved": "relief cleared {}",
    "curtailed": "{} needed curtailment",
    "unresolved": "{} stayed unresolved",
    "diverged": "its power flow diverged in {}",
}
_CAUSES = {
    "dso_order": "by the DSO's order",
    "relief": "as relief",
    "owner": "by the owners' choice",
}


def summary(results: "Results") -> str:
    clock, info = results.facts.clock, results.info
    title = (
        f"{results.facts.name}: {counted(clock.days, 'day')} from {clock.start} "
        f"({clock.timezone}), seed {info.get('seed')}"
    )
    sections: dict[str, Iterator[str]] = {}
    if results.days_done:
        kpis = results.kpis
        sections = {"Grid": _grid(results), "Energy": _energy(kpis), "Money": _money(results)}
    sections |= {"Warnings": warnings_of(results), "Inputs": _inputs(results)}
    lines = [printable(title), ""]
    for label, sentences in sections.items():
        for sentence in sentences:
            first, rest = label.ljust(_LABEL), " " * _LABEL
            lines += textwrap.wrap(
                printable(sentence), _WIDTH, initial_indent=first, subsequent_indent=rest,
                break_long_words=False, break_on_hyphens=False,
            )  # fmt: skip
            label = ""
    return "\n".join([*lines, "Results".ljust(_LABEL) + printable(str(results.path))])


def _eur(amount: float) -> str:
    return f"{amount:.2f} EUR" if 0.005 <= abs(amount) < 10 else f"{round(amount):,} EUR"


def _mwh(amount: float) -> str:
    return f"{amount:.1g} MWh" if 1e-9 < amount < 0.005 else f"{amount:z,.2f} MWh"


def _grid(results: "Results") -> Iterator[str]:
    kpis = results.kpis
    if results.facts.grid is None:
        yield "The scenario has no network."
        return
    steps = counted(kpis["steps"], "step")
    if kpis["congested_steps"]:
        yield f"{kpis['congested_steps']:,} of {steps} were congested as proposed{_where(results)}."
    else:
        yield f"None of the {steps} was congested as proposed."
    yield from _switching_in_vain(results)
    done = [
        text.format(counted(count, "step"))
        for outcome, text in _OUTCOMES.items()
        if (count := kpis[f"steps_{outcome}"])
    ]
    if done:
        yield f"The DSO's verdicts: {', '.join(done)}."
    loadings = [
        f"{kpis[key]:.1f} % {stage}"
        for stage in ("proposed", "accepted", "delivered")
        if (key := f"max_loading_percent_{stage}") in kpis
    ]
    if loadings:
        yield f"Highest loading: {', '.join(loadings)}."
    if "min_vm_pu_delivered" in kpis:
        low, high = kpis["min_vm_pu_delivered"], kpis["max_vm_pu_delivered"]
        yield f"Delivered voltages: {low:.3f} to {high:.3f} pu."


def _where(results: "Results") -> str:
    """The elements that were most often beyond their limit, or without supply, as proposed."""
    assert results.facts.grid is not None
    lowest = {limit.bus: limit.min_pu for limit in results.facts.grid.voltage_limits}
    highest = {limit.bus: limit.max_pu for limit in results.facts.grid.voltage_limits}
    found: Counter[str] = Counter()
    for day in range(results.days_done):
        branches = results.table("branches", day, ["stage", "element", "index", "loading_percent"])
        over = branches[
            (branches["loading_percent"] > 100.0001) & (branches["stage"] == "proposed")
        ]
        found.update(f"{e} {i}" for e, i in zip(over["element"], over["index"], strict=True))
        buses = results.table("buses", day, ["time", "stage", "bus", "p_mw", "vm_pu"])
        buses = buses[buses["stage"] == "proposed"]
        bus, vm_pu = buses["bus"], buses["vm_pu"]
        outside = (vm_pu < bus.map(lowest) - 1e-7) | (vm_pu > bus.map(highest) + 1e-7)
        found.update(f"bus {i}" for i in bus[outside])
        solved = vm_pu.notna().groupby(buses["time"]).transform("any")
        cut_off = solved & vm_pu.isna() & (buses["p_mw"].abs() > 1e-9)
        found.update(f"bus {i} (no supply)" for i in bus[cut_off])
    return f", at {listed((name for name, _ in found.most_common()), 4)}" if found else ""


def _switching_in_vain(results: "Results") -> Iterator[str]:
    """What the DSO tried before it kept the normal state."""
    closest: Counter[str] = Counter()
    for day in range(results.days_done if results.kpis["congested_steps"] else 0):
        sent = results.table("messages", day, ["receiver", "kind", "payload"])
        for payload in sent["payload"][
            (sent["kind"] == "Acceptance") & (sent["receiver"] == "plant")
        ]:
            acceptance = Acceptance.model_validate_json(payload)
            tried = [t for t in acceptance.trials if t.switching != Switching() and t.violations]
            if tried and acceptance.switching == Switching():
                closest[_described(min(tried, key=_shortfall))] += 1
    if closest:
        steps, example = counted(closest.total(), "step"), closest.most_common(1)[0][0]
        yield f"Switching was tried in vain in {steps}; for example, {example}."


def _shortfall(trial: Trial) -> tuple[int, float]:
    """Ranks trials: the fewest operations, then the mildest violation."""
    operations = len(trial.switching.switches) + len(trial.switching.lines)
    return operations, max(abs(v.value / (v.limit or 1) - 1) for v in trial.violations)


def _described(trial: Trial) -> str:
    operations = [
        f"{'closing' if closed else 'opening'} {device} {index}"
        for device, states in (
            ("switch", trial.switching.switches),
            ("line", trial.switching.lines),
        )
        for index, closed in states.items()
    ]
    places = listed((f"{each.element} {each.index}" for each in trial.violations), 3)
    return f"{' and '.join(operations)} violates the limit of {places}"


def _energy(kpis: Kpis) -> Iterator[str]:
    if kpis["relief_mwh"] or kpis["rescheduled_mwh"] or kpis["rescheduled_mvarh"]:
        yield (
            f"Relief: {_mwh(kpis['relief_mwh'])} paid for, with {_mwh(kpis['rescheduled_mwh'])} "
            f"and {kpis['rescheduled_mvarh']:,.2f} Mvarh rescheduled."
        )
    causes = [
        f"{_mwh(amount)} {text}"
        for cause, text in _CAUSES.items()
        if (amount := kpis[f"curtailed_{cause}_mwh"])
    ]
    offered = f"Renewable energy available: {_mwh(kpis['available_mwh'])}."
    if causes:
        yield f"{offered} Curtailed: {_mwh(kpis['curtailed_mwh'])} ({', '.join(causes)})."
    else:
        yield f"{offered} Nothing was curtailed."
    if kpis["postponed_mwh"] > 1e-6:
        yield (
            f"Caps postponed {_mwh(kpis['postponed_mwh'])} of stores and flexible demand, counted "
            "anew in each step and not paid for."
        )
    if kpis["imbalance_mwh"]:
        yield f"Imbalance: {_mwh(kpis['imbalance_mwh'])}, surplus and deficit together."
    if kpis["stored_start_mwh"] or kpis["stored_end_mwh"]:
        start, end = _mwh(kpis["stored_start_mwh"]), _mwh(kpis["stored_end_mwh"])
        yield f"Stored: {start} at the start, {end} at the end."


def _money(results: "Results") -> Iterator[str]:
    kpis, vpps = results.kpis, results.facts.vpps
    if vpps:
        parts = {
            "day-ahead": kpis["day_ahead_eur"],
            "intraday": kpis["intraday_eur"],
            "imbalance": kpis["imbalance_eur"],
            "relief and other payments": kpis["other_income_eur"],
            "operation": -kpis["operating_cost_eur"],
        }
        shown = ", ".join(f"{name} {_eur(eur)}" for name, eur in parts.items() if eur)
        yield f"VPP profit: {_eur(kpis['profit_eur'])}" + (f" ({shown})." if shown else ".")
    if len(vpps) > 1:
        yield "By VPP: " + listed(f"{vpp} {_eur(kpis[f'profit_eur.{vpp}'])}" for vpp in vpps) + "."
    if kpis["profit_eur"] < 0 and any(
        unit.owner in vpps and unit.kind.endswith(("load", "fleet", "station", "demand"))
        for unit in results.facts.units
    ):
        yield "Profit counts the cost of serving the VPP's own demand, but no retail income."
    if results.facts.grid is not None:
        relief, curtailment = _eur(kpis["relief_cost_eur"]), _eur(kpis["curtailment_cost_eur"])
        yield f"The DSO paid {relief} for relief and {curtailment} for curtailment."


def warnings_of(results: "Results") -> Iterator[str]:
    info = results.info
    if info["status"] != "finished":
        done = f"{results.days_done} of {counted(results.facts.clock.days, 'day')}"
        if info["status"] == "failed":
            yield f"The run failed after {done}: {info.get('error')}"
        else:
            yield f"The run has not finished: the figures cover {done}."
    if not results.days_done:
        return
    kpis = results.kpis
    if count := kpis["violated_steps_accepted"]:
        yield f"A limit was violated as accepted in {counted(count, 'step')}."
    if count := kpis["violated_steps_delivered"]:
        yield f"A limit was violated at delivery in {counted(count, 'step')}."
    for stage in ("proposed", "accepted", "delivered"):
        if count := kpis[f"diverged_steps_{stage}"]:
            yield f"The power flow as {stage} has no solution in {counted(count, 'step')}."
    for key, text in {
        "shed_mwh": "The DSO cut {} of demand.",
        "ev_missed_mwh": "Vehicles left with {} less than they needed.",
        "water_missed_mwh": "{} of ordered pumping was not done.",
        "demand_missed_mwh": "Flexible demand fell {} short of its daily minimum.",
        "heat_backup_mwh": "{} of heat had to be supplied or dumped by the backup.",
    }.items():
        if kpis.get(key, 0.0) > 1e-6:
            yield text.format(_mwh(kpis[key]))
    if kpis["failed_solves"]:
        solves = results.table("solves", columns=["actor", "problem", "status"])
        failed = solves[solves["status"].str.contains(FAILED_STATUS)].value_counts()
        kinds = (
            f"{n} x {actor} {problem} ({status})" for (actor, problem, status), n in failed.items()
        )
        solved = counted(kpis["failed_solves"], "solve")
        yield f"{solved} failed or stopped early: {listed(kinds, 3)}."


def _inputs(results: "Results") -> Iterator[str]:
    facts = results.facts
    if facts.synthetic:
        yield f"Synthetic, not measured: {listed(facts.synthetic, 12)}."
    yield from facts.notes[:_MOST_NOTES]
    if len(facts.notes) > _MOST_NOTES:
        yield f"facts.json has {counted(len(facts.notes) - _MOST_NOTES, 'more note')}."
