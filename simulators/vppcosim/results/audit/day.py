"""One day's tables, checked for completeness and laid out as arrays by step and element."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.audit.findings import KEPT_PER_CHECK, Audit

if TYPE_CHECKING:
    from vppcosim.results.reading import Results

HOURS = 0.25
TOLERANCE = 1e-6  # MW, MWh or EUR
_RELATIVE = 1e-9
_STEP_NS = 900 * 10**9
_NEVER_EMPTY = {
    "units": "p_mw q_mvar heat_mw curtailed_mw ordered_mw cost_eur",
    "buses": "p_mw q_mvar",
    "branches": "in_service",
    "switches": "closed",
    "decisions": "outcome rounds",
    "flows": "converged violations",
    "requests": "round",
    "relief": "vpp unit bus change_mw change_mvar",
    "curtailment": "unit cause mwh",
    "trades": "market participant mwh price_eur_mwh",
    "prices": "market volume_mwh",
    "ledger": "payer payee reason eur mwh",
    "series": "actual",
    "messages": "seq receiver kind payload",
    "solves": "status",
}

type Arrays = dict[str, Any]
type Sums = Mapping[tuple[Any, ...], float]  # by step, and then whatever names the element


class IncompleteError(Exception):
    """The day lacks something, and the audit has been told what."""


class Day:
    def __init__(self, results: "Results", index: int, report: Audit) -> None:
        self.facts, self.index, self.report = results.facts, index, report
        self.steps = self.facts.clock.day_steps(index)
        self.tables: dict[str, Arrays] = {}
        """The rows as stored, with `step` in place of `time`."""
        found_before = report.failures["completeness"]
        for table in layout.TABLES:
            self._load(results, table)
        if report.failures["completeness"] == found_before:
            self._lay_out()
        if report.failures["completeness"] != found_before:
            raise IncompleteError

    def _load(self, results: "Results", table: str) -> None:
        try:
            frame = results.table(table, self.index)
        except InputError as error:
            self.report.fail("completeness", table, str(error), self.steps.start)
            return
        rows = self.tables[table] = {name: frame[name].to_numpy() for name in frame.columns[1:]}
        since = frame["time"].array.asi8 - int(self.facts.clock.time(0).timestamp()) * 10**9
        rows["step"] = step = since // _STEP_NS
        faults = {f"{c} is empty": pd.isna(rows[c]) for c in _NEVER_EMPTY[table].split()}
        if table not in ("messages", "solves"):  # which an actor may date as it likes
            outside = (step < self.steps.start) | (step >= self.steps.stop) | (since % _STEP_NS > 0)
            faults["the time is no step of the file's day"] = outside
        self.report.tally("completeness", len(step))
        for text, wrong in faults.items():
            for row in np.flatnonzero(wrong)[:KEPT_PER_CHECK].tolist():
                self.report.fail("completeness", table, text, int(step[row]), f"row {row}")

    def _lay_out(self) -> None:
        facts, grid = self.facts, self.facts.grid
        stages = [(stage,) for stage in layout.STAGES] if grid else []
        buses = [(limit.bus,) for limit in grid.voltage_limits] if grid else []
        branches = [(limit.element, limit.index) for limit in grid.branch_limits] if grid else []
        switches = [(index,) for index in grid.switches] if grid else []
        self.units = self._dense("units", unit=[(unit.name,) for unit in facts.units])
        self.series = self._dense("series", series=[(name,) for name in facts.series])
        self.decisions = self._dense("decisions")
        self.switches = self._dense("switches", switch=switches)
        self.flows = self._dense("flows", stage=stages)
        self.buses = self._dense("buses", stage=stages, bus=buses)
        self.branches = self._dense("branches", stage=stages, element_index=branches)

    def _dense(self, table: str, **axes: list[tuple[Any, ...]]) -> Arrays:
        """Each column with one axis for steps and one for each keyword, which names key columns."""
        rows = self.tables[table]
        shape = (len(self.steps), *map(len, axes.values()))
        position, is_known = rows["step"] - self.steps.start, np.ones(len(rows["step"]), bool)
        for columns, keys in axes.items():
            places = {key: at for at, key in enumerate(keys)}
            stored = zip(*(rows[column].tolist() for column in columns.split("_")), strict=True)
            found = np.array([places.get(key, -1) for key in stored], dtype=np.int64)
            position, is_known = position * len(keys) + found, is_known & (found >= 0)
        for row in np.flatnonzero(~is_known)[:KEPT_PER_CHECK].tolist():
            name = " ".join(str(rows[c][row]) for columns in axes for c in columns.split("_"))
            self.report.fail("completeness", table, "is unknown", int(rows["step"][row]), name)
        counts = np.bincount(position[is_known], minlength=np.prod(shape)).reshape(shape)
        for at, *place in np.argwhere(counts != 1)[:KEPT_PER_CHECK].tolist():
            keys = [axis[i] for axis, i in zip(axes.values(), place, strict=True)]
            name = " ".join(str(part) for key in keys for part in key)
            text = f"has {counts[at, *place]} rows in place of one"
            self.report.fail("completeness", table, text, self.steps[at], name)
        if not is_known.all() or (counts != 1).any():
            return {}
        order = np.argsort(position)
        return {name: values[order].reshape(shape) for name, values in rows.items()}

    def profile(self, names: Sequence[str | None], column: str = "actual") -> Any:
        """By step and name: the value of that series, and 1 where the name is None."""
        places = {name: at for at, name in enumerate((*self.facts.series, None))}
        padded = np.column_stack([self.series[column], np.ones(len(self.steps))])
        return padded[:, [places[name] for name in names]]

    def rows(self, table: str, columns: str) -> list[tuple[Any, ...]]:
        return list(zip(*(self.tables[table][c].tolist() for c in columns.split()), strict=True))

    def sums(self, table: str, keys: str, column: str) -> Sums:
        sums: dict[tuple[Any, ...], float] = defaultdict(float)
        for *key, value in self.rows(table, f"step {keys} {column}"):
            sums[tuple(key)] += value
        return sums

    def require(
        self, check: str, table: str, holds: Any, names: Sequence[str], text: Callable[..., str]
    ) -> None:
        """`holds` is by step and element, and `text` gets that position where it is false."""
        self.report.tally(check, holds.size)
        wrong = np.argwhere(~holds)
        for at, element in wrong[:KEPT_PER_CHECK].tolist():
            self.report.fail(check, table, text((at, element)), self.steps[at], names[element])
        if len(wrong) > KEPT_PER_CHECK:
            self.report.failures[check] += len(wrong) - KEPT_PER_CHECK

    def compare(
        self,
        check: str,
        place: str,
        stored: Any,
        expected: Any,
        names: Sequence[str],
        source: str,
        tolerance: float = TOLERANCE,
    ) -> None:
        """Two arrays by step and element must agree. `place` is `table.column`."""
        table, _, column = place.partition(".")
        stored, expected = np.broadcast_arrays(stored, expected)
        agrees = np.isclose(stored, expected, rtol=_RELATIVE, atol=tolerance, equal_nan=True)
        self.require(
            check, table, agrees, names,
            lambda at: f"{column} is {stored[at]:.10g}, but {source} {expected[at]:.10g}",
        )  # fmt: skip

    def match(self, check: str, place: str, stored: Sums, expected: Sums, source: str) -> None:
        """The same for sums by key, where a missing key stands for zero."""
        table, _, column = place.partition(".")
        keys = list({**stored, **expected})
        self.report.tally(check, len(keys))
        for key in keys:
            have, want = stored.get(key, 0.0), expected.get(key, 0.0)
            if not agree(have, want):
                text = f"{column} is {have:.10g}, but {source} {want:.10g}"
                self.report.fail(check, table, text, key[0], " / ".join(map(str, key[1:])))


def agree(stored: float, expected: float) -> bool:
    return abs(stored - expected) <= TOLERANCE + _RELATIVE * abs(expected)
