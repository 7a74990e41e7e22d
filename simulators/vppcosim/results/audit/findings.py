"""What an audit found, and its verdict."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from vppcosim.clock import Clock
from vppcosim.results.wording import counted, printable

CHECKS = {
    "completeness": "every day, step and element is there, once",
    "power_flow": "stored flows and voltages equal those of pandapower.runpp",
    "injections": "bus injections equal units plus background",
    "limits": "no limit is violated as accepted",
    "supply": "nobody is cut off",
    "unit_limits": "units keep to their ratings, outages and the DSO's caps",
    "energy_balance": "output, curtailment and demand match weather and profiles",
    "heat_balance": "every heat network balances",
    "storage": "levels follow from power and efficiency",
    "daily_energy": "water and flexible demand get their energy",
    "decisions": "rounds and relief match requests and schedules",
    "meters": "each VPP's trades add up to its metered energy",
    "trades": "each market's trades add up to zero, at its prices",
    "ledger": "payments match trades, costs and settlements",
    "kpis": "kpis.json matches the tables",
}
_ABOUT_THE_GRID = frozenset({"limits", "supply"})  # these can fail on a faithful record
KEPT_PER_CHECK = 50
_SHOWN_PER_CHECK = 5


@dataclass(frozen=True)
class Finding:
    check: str
    table: str
    time: datetime | None
    """The step's start, in UTC."""
    element: str
    text: str

    def __str__(self) -> str:
        time = f"{self.time:%Y-%m-%d %H:%M} UTC" if self.time else ""
        return printable(
            f"{', '.join(filter(None, (self.table, time, self.element)))}: {self.text}"
        )


class Audit:
    """True if the run passed. `str` gives the text of `vppcosim audit`."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.findings: list[Finding] = []
        """The first 50 of each check."""
        self.checked: Counter[str] = Counter()
        """How many values each check looked at."""
        self.failures: Counter[str] = Counter()
        """How many of them were wrong. Checks that passed are not in it."""
        self._remarks: list[str] = []
        self._counts: Counter[str] = Counter()

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def consistent(self) -> bool:
        """Whether the records are right, even if they show a grid beyond its limits."""
        return self.failures.keys() <= _ABOUT_THE_GRID

    @property
    def notes(self) -> list[str]:
        """What a reader should know, though it does not fail the audit."""
        return self._remarks + [f"{text}: {n:,}" for text, n in self._counts.items() if n]

    def tally(self, check: str, values: int) -> None:
        self.checked[check] += values

    def fail(
        self, check: str, table: str, text: str, step: int | None = None, element: str = ""
    ) -> None:
        self.failures[check] += 1
        if self.failures[check] <= KEPT_PER_CHECK:
            time = None if step is None else self._clock.time(step)
            self.findings.append(Finding(check, table, time, element, text))

    def remark(self, text: str) -> None:
        self._remarks.append(text)

    def count(self, text: str, number: int = 1) -> None:
        self._counts[text] += number

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        lines = []
        for check, meaning in CHECKS.items():
            wrong = self.failures[check]
            if wrong:
                lines.append(f"FAILED  {check:<15} {meaning}: {counted(wrong, 'finding')}")
                shown = [f for f in self.findings if f.check == check][:_SHOWN_PER_CHECK]
                lines += [f"          {finding}" for finding in shown]
            elif self.checked[check]:
                lines.append(f"ok      {check:<15} {meaning} ({self.checked[check]:,})")
        lines += [f"note    {printable(note)}" for note in self.notes]
        return "\n".join([*lines, self._verdict()])

    def _verdict(self) -> str:
        if self.passed:
            return "The audit passed."
        if self.consistent:
            return "The audit failed: the records are right, but the grid was not kept secure."
        return f"The audit failed: {', '.join(c for c in CHECKS if c in self.failures)}."
