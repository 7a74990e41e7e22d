"""The conformance kit: tries one implementation in real runs, and says what it gets wrong."""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from vppcosim.actor import Actor, Role, Setup
from vppcosim.cosim.agenda import agenda
from vppcosim.cosim.checkpoints import Checkpoint
from vppcosim.cosim.routing import FORECASTER
from vppcosim.cosim.simulation import Simulation
from vppcosim.errors import InputError, RunError
from vppcosim.messages import PRICE, Gate
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder
from vppcosim.results.reading import Results, open_run
from vppcosim.scenario.actors import PLACES, base_class
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.preparation import prepare
from vppcosim.scenario.prepared import Prepared

# Congestion, negative prices, and a second day of 92 steps.
_TRIAL = {"extends": "cigre_mv_year", "start": "2025-03-29", "days": 2}
_TRIAL_OVERRIDES = {
    "series.feeder_wind": {"daily": [0.2, 0.4, 0.6, 1.0, 0.7, 0.4, 0.3, 0.2], "label": "synthetic"},
    "series.price": {"daily": [60, 50, 120, 40, -30, 70, 180, 90], "label": "synthetic"},
}


@dataclass
class Conformance:
    """True if the actor passed."""

    passed: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not self.problems

    def __repr__(self) -> str:
        groups = {"ok     ": self.passed, "note   ": self.notes, "FAILED ": self.problems}
        return "\n".join(label + line for label, lines in groups.items() for line in lines)


def check_actor(
    role: Role,
    spec: str | type[Actor] | Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    scenario: Any = None,
) -> Conformance:
    """Lets an implementation play its role for two days, and checks what comes of it.

    `spec` is a class, what `use` takes, or an actor's keys such as `{"cmd": ...}`. By default
    it plays in the CIGRE case; in a `scenario` of your own, a VPP replaces the first.
    """
    report = Conformance()
    with tempfile.TemporaryDirectory(prefix="vppcosim-") as scratch:
        trial = _Trial(role, spec, dict(settings or {}), scenario, Path(scratch))
        try:
            whole = trial.play("whole", keep_first_day_as="resumed")
            report.passed.append("every answer follows the protocol")
            _check_books(whole, report)
            _check_repeats(trial, whole, report)
            if role == FORECASTER:
                _check_causality(trial, report)
        except RunError as error:
            report.problems.append(str(error))
    return report


class _Trial:
    def __init__(
        self, role: Role, spec: Any, settings: dict[str, Any], scenario: Any, scratch: Path
    ) -> None:
        self.scratch = scratch
        # Only a VPP and a forecaster have to do with the scenarios, which take half of the time.
        quicker = {"vpps.vpp.strategy": "deterministic"} if role in ("dso", "market") else {}
        overrides = None if scenario else _TRIAL_OVERRIDES | quicker
        base = load_scenario(scenario or _TRIAL, days=2, overrides=overrides)
        if role == "vpp" and not base.vpps:
            raise InputError("the scenario has no VPP to replace; add one under `vpps`")
        self.name = next(iter(base.vpps)) if role == "vpp" else role
        self._class: type[Actor] | None = spec if isinstance(spec, type) else None
        self._settings = settings
        if self._class is None:
            keys = ({"use": spec} if isinstance(spec, str) else dict(spec)) | settings
            prefix = f"vpps.{self.name}" if role == "vpp" else role
            ordered = sorted(keys, key=lambda key: key not in PLACES)
            base = load_scenario(base, overrides={f"{prefix}.{k}": keys[k] for k in ordered})
        self.prepared = prepare(base, self._objects())

    def fresh(self) -> Prepared:
        return replace(self.prepared, objects=self._objects())

    def new_actor(self) -> Any:
        """Another instance, or None if the actor lives in another process."""
        spec, role = self.prepared.specs[self.name], self.prepared.setups[self.name].role
        if self._class:
            return self._class(**self._settings)
        return base_class(role).find(spec.use)(**spec.options) if spec.use else None

    def play(self, name: str, keep_first_day_as: str | None = None) -> Results:
        folder = RunFolder(self.scratch / name)

        def after_day(days_done: int) -> None:
            if keep_first_day_as and days_done == 1:
                shutil.copytree(folder.path, self.scratch / keep_first_day_as)

        start = Checkpoint.read(folder) if folder.holds_results else Checkpoint()
        simulation = Simulation(self.fresh(), folder, start, after_day)
        simulation.start_local_actors()
        if not start.days_done:
            folder.create(self.prepared)
        simulation.run()
        return open_run(folder.path)

    def _objects(self) -> dict[str, Actor]:
        return {self.name: self._class(**self._settings)} if self._class else {}


def _check_books(results: Results, report: Conformance) -> None:
    findings = results.audit().findings
    overloads = [finding for finding in findings if finding.check == "limits"]
    if others := [finding for finding in findings if finding.check != "limits"]:
        report.problems.append(f"the run fails its audit: {others[0]}")
    else:
        report.passed.append("energy and money balance")
    if overloads:  # a baseline may do so on purpose
        report.notes.append(f"violations are accepted, so its runs fail `audit`: {overloads[0]}")


def _check_repeats(trial: _Trial, whole: Results, report: Conformance) -> None:
    saved = RunFolder(trial.scratch / "resumed").read_json(layout.CHECKPOINT)["actors"]
    resumable = all(state["resumable"] for state in saved.values())
    lost = _differing_table(whole, trial.play("resumed")) if resumable else None
    if resumable and not lost:
        report.passed.append("a resumed run ends with the same tables")
    elif changed := _differing_table(whole, trial.play("again")):
        report.problems.append(
            f"two runs with one seed differ in the table `{changed}`; draw random numbers from "
            "setup.seed, and keep nothing outside the instance"
        )
    elif lost:
        report.problems.append(
            f"a resumed run differs in the table `{lost}`: the actor keeps state that "
            "save_state() and load_state() do not carry over"
        )
    else:
        report.passed.append("two runs with one seed give the same tables")
        report.notes.append(
            "its runs cannot be resumed; give it save_state() and load_state(), or "
            "`stateless = True` if it keeps no state"
        )


def _differing_table(one: Results, other: Results) -> str | None:
    def comparable(results: Results, table: str) -> Any:
        return results.table(table).drop(columns="seconds", errors="ignore")

    differing = (t for t in layout.TABLES if not comparable(one, t).equals(comparable(other, t)))
    return next(differing, None)


def _check_causality(trial: _Trial, report: Conformance) -> None:
    prepared, first = trial.prepared, trial.new_actor()
    if first is None:
        report.notes.append("whether it reads the future is not checked in another process")
        return
    if getattr(first, "foresight", False):
        report.notes.append("it reads the future, and says so")
        return
    events = agenda(prepared.clock, prepared.calendar)
    gates = list(islice((event for event in events if isinstance(event, Gate)), 52))
    setup = prepared.setups[FORECASTER]
    for last in (0, len(gates) - 1):  # a day-ahead gate, and one of about noon
        answers = []
        for briefing in (setup, _with_another_future(setup, gates[last].known_steps)):
            forecaster = trial.new_actor()
            forecaster.start(briefing)
            answers.append([forecaster.forecast(gate) for gate in gates[: last + 1]])
        if answers[0] != answers[1]:
            report.problems.append(
                "its forecasts change with actual values from gate.known_steps on, which lie in "
                "the future; if that is meant, set `foresight = True` in the class"
            )
            return
    report.passed.append("no forecast depends on what happens after its gate")


def _with_another_future(setup: Setup, first_step: int) -> Setup:
    content = setup.model_dump()
    for name, series in content["series"].items():
        if name != PRICE and not series["known"]:  # prices are public before delivery
            past = max(first_step - series["first_step"], 0)
            future = (value and value / 2 for value in series["actual"][past:])
            series["actual"] = (*series["actual"][:past], *future)
    return Setup.model_validate(content)
