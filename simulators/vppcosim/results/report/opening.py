"""What a run's page says in words: what happened, what went wrong, and what was assumed."""

import re
from collections.abc import Iterator
from typing import Any

from vppcosim.results import layout
from vppcosim.results.folder import damaged
from vppcosim.results.reading import Results
from vppcosim.results.report.page import Block, Bullets, Table, Text, Tile
from vppcosim.results.report.tables import amount, fixed
from vppcosim.results.summary import warnings_of
from vppcosim.results.wording import counted, listed

_OUTCOMES = {
    "reconfigured": "switched in {}",
    "relieved": "bought relief in {}",
    "curtailed": "curtailed in {}",
    "unresolved": "could not clear {}",
    "diverged": "found no power flow in {}",
}
_NO_ASSUMPTIONS = (
    "use", "cmd", "connect", "cwd", "own_process", "timeout_seconds", "units", "adopt",
)  # fmt: skip
_MOST_ROWS, _MOST_NOTES = 200, 30


def subtitle(results: Results) -> str:
    facts, clock = results.facts, results.facts.clock
    buses = len(facts.grid.voltage_limits) if facts.grid else 0
    parts = [
        f"{counted(clock.days, 'day')} from {clock.start}",
        f"times in {clock.timezone}",
        counted(len(facts.vpps), "VPP"),
        f"{buses:,} buses" if buses else "no grid",
        f"seed {results.info.get('seed')}",
    ]
    return " · ".join(parts)


def finding(results: Results, congested_at: list[str]) -> str:
    kpis, facts, sentences = results.kpis, results.facts, []
    steps = f"{kpis['steps']:,} quarter-hour steps"
    if facts.grid:
        if kpis["congested_steps"]:
            where = f" ({listed(congested_at, 3)})" if congested_at else ""
            sentences.append(
                f"The proposed schedules congested the grid in {kpis['congested_steps']:,} of "
                f"{steps}{where}."
            )
        else:
            sentences.append(f"The proposed schedules congested the grid in none of {steps}.")
        done = [
            text.format(counted(count, "step"))
            for outcome, text in _OUTCOMES.items()
            if (count := kpis[f"steps_{outcome}"])
        ]
        if done:
            early = kpis["steps"] - kpis["steps_accepted"] > kpis["congested_steps"]
            sentences.append(
                f"The DSO{', which also acted below the limits,' * early} {_joined(done)}."
            )
        elif kpis["congested_steps"]:
            sentences.append("The DSO accepted them all the same.")
    if kpis["available_mwh"]:
        lost = amount(kpis["curtailed_mwh"], "MWh of") if kpis["curtailed_mwh"] > 1e-6 else "No"
        sentences.append(f"{lost} renewable energy was curtailed.")
    if facts.vpps and not facts.grid:
        who = "The VPP" if len(facts.vpps) == 1 else f"The {len(facts.vpps)} VPPs"
        verb = "delivered" if kpis["metered_mwh"] >= 0 else "drew"
        sentences.insert(
            0,
            f"{who} {verb} {amount(abs(kpis['metered_mwh']), 'MWh')} net in {steps}, at a "
            f"{'profit' if kpis['profit_eur'] >= 0 else 'loss'} of "
            f"{amount(abs(kpis['profit_eur']), 'EUR')}.",
        )
    return " ".join(sentences) or f"The market was cleared for {steps}, with no VPP and no grid."


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def tiles(results: Results) -> Iterator[Tile]:
    kpis, facts = results.kpis, results.facts
    if facts.grid:
        yield Tile(f"{kpis['congested_steps']:,}", "steps congested as proposed")
        late = kpis["violated_steps_delivered"]
        yield Tile(f"{late:,}", f"step{'s' * (late != 1)} beyond a limit at delivery", bool(late))
        if "max_loading_percent_delivered" in kpis:
            peak = kpis["max_loading_percent_delivered"]
            yield Tile(f"{peak:.1f} %", "highest loading at delivery", peak > 100.0001)
        paid = amount(kpis["relief_cost_eur"], "EUR")
        yield Tile(amount(kpis["relief_mwh"], "MWh"), f"of relief, for {paid}")
    elif facts.vpps:
        yield Tile(amount(kpis["day_ahead_eur"], "EUR"), "net day-ahead income")
        yield Tile(amount(kpis["imbalance_mwh"], "MWh"), "of imbalance")
    if kpis["available_mwh"]:
        available = amount(kpis["available_mwh"], "MWh")
        yield Tile(amount(kpis["curtailed_mwh"], "MWh"), f"curtailed, of {available} available")
    if facts.vpps:
        serves = any(
            unit.owner in facts.vpps and unit.kind.endswith(("load", "fleet", "station"))
            for unit in facts.units
        )
        label = "VPP profit" + ", with no retail income from its own demand" * serves
        yield Tile(amount(kpis["profit_eur"], "EUR"), label)


def cautions(results: Results) -> Iterator[Text]:
    if found := list(warnings_of(results)):
        yield Text(" ".join(found), warning=True)
    if synthetic := results.facts.synthetic:
        yield Text(
            f"Synthetic inputs, not measured: {listed(synthetic, 12)}. "
            "The assumptions are at the end of the page."
        )


def scenario_of(results: Results) -> dict[str, Any]:
    import yaml

    file = results.path / layout.SCENARIO
    try:
        scenario = yaml.load(file.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError) as error:
        raise damaged(file, getattr(error, "strerror", None) or "not valid YAML") from None
    if not isinstance(scenario, dict):
        raise damaged(file, "it holds no scenario")
    return scenario


def inputs(results: Results, scenario: dict[str, Any]) -> Iterator[Block]:
    facts = results.facts
    yield Text(
        "Forecast errors, costs, imbalance rules, the DSO's prices and the grid's limits are "
        "settings of the scenario: take them as assumptions unless you know their source. "
        f"{layout.SCENARIO} in the run's folder has every one."
    )
    if facts.notes:
        rest = len(facts.notes) - _MOST_NOTES
        more = [f"{layout.FACTS} has {counted(rest, 'more note')}."] if rest > 0 else []
        yield Bullets("Notes on the inputs", [*facts.notes[:_MOST_NOTES], *more])
    rows: list[tuple[str, ...]] = [
        (name, series.kind, "synthetic" if series.synthetic else "as given in the scenario")
        for name, series in facts.series.items()
    ]
    yield _listing("Series", ("name", "kind", "origin"), rows, folded=len(rows) > 12)
    sections = scenario | (scenario.get("vpps") or {})
    rows = [
        (name, _short(use), ", ".join(_settings(sections.get(name) if _is_ours(use) else None)))
        for name, use in facts.actors.items()
    ]
    yield _listing("Actors and their assumed settings", ("actor", "is", "settings"), rows, False)
    rows = [
        (unit.name, unit.owner, unit.kind, "off the grid" if unit.bus is None else str(unit.bus),
         ", ".join(_settings(unit.parameters, ("name", "owner", "kind", "bus"))))
        for unit in facts.units
    ]  # fmt: skip
    if rows:
        yield _listing("Units", ("name", "owner", "kind", "bus", "parameters"), rows, True)
    if results.days_done:
        rows = [
            (name, f"{value:,}" if isinstance(value, int) else fixed(value, 3))
            for name, value in results.kpis.items()
        ]
        yield Table("All key figures", ("name", "value"), rows, (False, True), folded=True)


def _listing(caption: str, header: tuple[str, ...], rows: list[Any], folded: bool) -> Table:
    note = f"These are the first {_MOST_ROWS} of {len(rows):,}." * (len(rows) > _MOST_ROWS)
    return Table(caption, header, rows[:_MOST_ROWS], [False] * len(header), note, folded)


def _is_ours(use: str) -> bool:
    """The settings of users' own code may hold passwords, and a page is passed on."""
    return ":" not in use and use not in ("cmd", "connect")


def _short(use: str) -> str:
    return re.split(r"[/\\]", use)[-1]


def _settings(section: Any, left_out: tuple[str, ...] = _NO_ASSUMPTIONS) -> Iterator[str]:
    for key, value in section.items() if isinstance(section, dict) else ():
        if key in left_out or value is None or isinstance(value, list):
            continue
        if isinstance(value, dict):
            use = str(value.get("use", ""))
            inner = ", ".join(_settings(value)) if _is_ours(use) else ""
            yield f"{key}: {_short(use)}" + (f" ({inner})" if inner else "")
        else:
            yield f"{key}: {value:g}" if isinstance(value, float) else f"{key}: {value}"
