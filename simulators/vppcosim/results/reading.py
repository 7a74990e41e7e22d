"""A run folder, opened for reading."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd

    from vppcosim.results.audit import Audit
    from vppcosim.results.parquet import DayFiles

type Day = int | date | str


def open_run(path: Path | str) -> "Results":
    """Opens a run folder. One that is unfinished or has failed shows its finished days."""
    return Results(path)


class _Table:
    """A whole table as an attribute, read on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: "Results | None", owner: type) -> "pd.DataFrame":
        if results is None:
            return self
        frame = results.__dict__[self._name] = results.table(self._name)
        return frame


class Results:
    """The tables of a run as DataFrames, with its key figures. docs/results.md describes them."""

    units = _Table()
    buses = _Table()
    branches = _Table()
    switches = _Table()
    decisions = _Table()
    flows = _Table()
    requests = _Table()
    relief = _Table()
    curtailment = _Table()
    trades = _Table()
    prices = _Table()
    ledger = _Table()
    series = _Table()
    messages = _Table()
    solves = _Table()

    def __init__(self, path: Path | str) -> None:
        self._folder = RunFolder(Path(path).expanduser().absolute())
        self.path = self._folder.path
        self.info: dict[str, Any] = self._folder.info
        """The content of run.json."""
        self.facts = self._folder.facts
        """The clock, the units' parameters, the grid's limits and the notes on the inputs."""
        self.days_done: int = max(0, min(self.info["days_done"], self.facts.clock.days))

    def __repr__(self) -> str:
        days = f"{self.days_done} of {self.facts.clock.days} days"
        return f"<Results {self.facts.name!r}: {self.info['status']}, {days}, in {self.path}>"

    @cached_property
    def kpis(self) -> dict[str, float]:
        """The key figures. Of a run that has not finished, those of its finished days."""
        from vppcosim.results.kpis import compute_kpis

        if self.info["status"] == "finished":
            return self._folder.read_json(layout.KPIS)
        return compute_kpis(self._files, self.facts, self.days_done)

    def table(
        self,
        name: str,
        days: Day | Iterable[Day] | None = None,
        columns: Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """A table or a part of it. A day is a local date, or a number counted from 0."""
        import pyarrow as pa

        if name not in layout.TABLES:
            raise InputError(f"there is no table {name!r}; choose from {', '.join(layout.TABLES)}")
        known = self._files.schema(name).names
        columns = [columns] if isinstance(columns, str) else columns
        if unknown := [column for column in columns or () if column not in known]:
            raise InputError(f"{name} has no column {unknown[0]!r}; it has {', '.join(known)}")
        parts = [self._files.read(name, day, columns) for day in self._days(days)]
        whole = (
            pa.concat_tables(parts) if parts else self._files.schema(name, columns).empty_table()
        )
        return whole.to_pandas(use_threads=False)

    def audit(self) -> "Audit":
        """Checks the run again from its folder alone. The result is true if it passed."""
        from vppcosim.results.audit import audit

        return audit(self)

    def summary(self) -> str:
        """What happened on the grid and in money, as plain text."""
        from vppcosim.results.summary import summary

        return summary(self)

    @cached_property
    def _files(self) -> "DayFiles":
        from vppcosim.results.parquet import DayFiles

        return DayFiles(self.path, self.facts)

    def _days(self, days: Day | Iterable[Day] | None) -> Iterable[int]:
        if days is None:
            return range(self.days_done)
        if isinstance(days, str) or not isinstance(days, Iterable):
            return [self.day_number(days)]
        return [self.day_number(day) for day in days]

    def day_number(self, day: Day) -> int:
        """A finished day, counted from 0. Raises InputError for any other."""
        clock, given = self.facts.clock, day
        try:
            day = date.fromisoformat(day) if isinstance(day, str) else day
        except ValueError:
            raise InputError(f"{day!r} is no date; write it as {clock.start}") from None
        if isinstance(day, datetime):
            day = (day.astimezone(clock.zone) if day.tzinfo else day).date()
        number = (day - clock.start).days if isinstance(day, date) else day
        if not isinstance(number, Integral) or not 0 <= number < self.days_done:
            last = self.days_done - 1
            held = f"{clock.start} (0) to {clock.date_of(last)} ({last})" if last >= 0 else "none"
            raise InputError(f"{self.path} has no day {given}; its finished days are {held}")
        return int(number)
