"""One day of a run, as arrays by step."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vppcosim.clock import STEP, STEP_HOURS, Array
from vppcosim.grid.state import Mask
from vppcosim.results.folder import damaged
from vppcosim.results.layout import STAGES
from vppcosim.results.parquet import DayFiles

if TYPE_CHECKING:
    import pandas as pd

    from vppcosim.results.reading import Results

PROPOSED, ACCEPTED, DELIVERED = range(len(STAGES))


class Run:
    """What all days of a run have in common."""

    def __init__(self, results: "Results") -> None:
        self.results, self.facts, self.clock = results, results.facts, results.facts.clock
        self.files = DayFiles(results.path, self.facts)
        self.grid = self.facts.grid
        self.branches = self.grid.branch_limits if self.grid else ()

    @cached_property
    def buses(self) -> list[int]:
        """In the order of the `buses` table."""
        return [limit.bus for limit in self.grid.voltage_limits] if self.grid else []

    @cached_property
    def voltage_band(self) -> tuple[Array, Array]:
        """By bus: the lowest and the highest voltage allowed."""
        limits = self.grid.voltage_limits if self.grid else ()
        return np.array([v.min_pu for v in limits]), np.array([v.max_pu for v in limits])

    def day(self, day: int | date | str) -> "Day":
        return Day(self, self.results.day_number(day))


class Day:
    """Reads only the columns that are asked for, so that a year of days is quick."""

    def __init__(self, run: Run, number: int) -> None:
        self.run, self.number = run, number
        self.date = run.clock.date_of(number)
        self.steps = run.clock.day_steps(number)

    @cached_property
    def times(self) -> list[str]:
        """The local start of each step. In the hour that comes twice, the zone's name follows."""
        moments = [self.run.clock.local_time(step) for step in self.steps]
        texts = [f"{moment:%H:%M}" for moment in moments]
        return [
            f"{text} {moment:%Z}" if texts.count(text) > 1 else text
            for text, moment in zip(texts, moments, strict=True)
        ]

    def frame(self, table: str, columns: str) -> "pd.DataFrame":
        """Some columns, and `at`: the place of each row's step in the day."""
        found = self._read(table, ["time", *columns.split()])
        return found.set_column(0, "at", pa.array(self._places(found))).to_pandas(use_threads=False)

    def sums(self, frame: "pd.DataFrame", column: str) -> Array:
        """By step: the sum of a column of `frame`."""
        values = np.nan_to_num(frame[column].to_numpy(float))
        return np.bincount(frame["at"], values, len(self.steps))[: len(self.steps)].astype(float)

    def branch_values(self, column: str) -> Array:
        """By step, stage and branch."""
        return self._shaped("branches", column, len(STAGES), len(self.run.branches))

    def bus_values(self, column: str) -> Array:
        """By step, stage and bus."""
        return self._shaped("buses", column, len(STAGES), len(self.run.buses))

    def unit_values(self, column: str) -> Array:
        """By step and unit."""
        return self._shaped("units", column, len(self.run.facts.units))

    @cached_property
    def loading(self) -> Array:
        return self.branch_values("loading_percent")

    @cached_property
    def vm_pu(self) -> Array:
        return self.bus_values("vm_pu")

    @cached_property
    def converged(self) -> Mask:
        """By step and stage."""
        return self._shaped("flows", "converged", len(STAGES)).astype(bool)

    @cached_property
    def violated(self) -> Mask:
        """By step and stage: whether a limit is exceeded, or the power flow has no solution."""
        if not self.run.grid:
            return np.zeros((len(self.steps), len(STAGES)), dtype=bool)
        return (self._shaped("flows", "violations", len(STAGES)) > 0) | ~self.converged

    @cached_property
    def outcomes(self) -> list[str]:
        return self._read("decisions", ["outcome"])["outcome"].to_pylist()

    @cached_property
    def rounds(self) -> Array:
        return self._shaped("decisions", "rounds")

    @cached_property
    def eventful(self) -> list[int]:
        """The places of the steps in which a limit was violated or the DSO did something."""
        acted = (np.array(self.outcomes) != "accepted") | (self.rounds > 0)
        return np.flatnonzero(acted | self.violated.any(axis=1)).tolist()

    @cached_property
    def relief_mw(self) -> Array:
        """By step: the size of the change at each VPP's buses, as in `rescheduled_mwh`."""
        found = self._read("relief", ["time", "vpp", "bus", "change_mw"])
        net = found.group_by(["time", "vpp", "bus"], use_threads=False).aggregate(
            [("change_mw", "sum")]
        )
        sizes = np.abs(net["change_mw_sum"].to_numpy())
        return np.bincount(self._places(net), sizes, len(self.steps)).astype(float)

    @cached_property
    def curtailed_mw(self) -> Array:
        found = self._read("curtailment", ["time", "mwh"])
        mwh = np.bincount(self._places(found), found["mwh"].to_numpy(), len(self.steps))
        return mwh / STEP_HOURS

    def payments(self) -> dict[tuple[str, str, str], float]:
        """The day's sum by payer, payee and reason."""
        keys = ["payer", "payee", "reason"]
        found = self._read("ledger", [*keys, "eur"]).group_by(keys, use_threads=False)
        rows = found.aggregate([("eur", "sum")]).to_pylist()
        return {(row["payer"], row["payee"], row["reason"]): row["eur_sum"] for row in rows}

    def messages(
        self, kind: str, receivers: Sequence[str], places: Sequence[int] | None = None
    ) -> Iterator[tuple[int, int, str, dict[str, Any]]]:
        """The place, the sequence number, the sender and the content of some messages."""
        found = self._messages
        wanted = pc.and_(
            pc.equal(found["kind"], kind),
            pc.is_in(found["receiver"], pa.array(receivers, pa.string())),
        ).to_numpy()
        at = self._places(found)
        wanted = wanted & np.isin(at, range(len(self.steps)) if places is None else places)
        rows = found.select(["seq", "sender", "payload"]).filter(wanted).to_pydict().values()
        for place, seq, sender, payload in zip(at[wanted].tolist(), *rows, strict=True):
            try:
                content = json.loads(payload)
            except (TypeError, ValueError):
                file = self.run.files.file("messages", self.number)
                raise damaged(file, f"message {seq} is not valid JSON") from None
            yield place, seq, sender, content

    @cached_property
    def _messages(self) -> pa.Table:
        return self._read("messages", None)

    def _read(self, table: str, columns: Sequence[str] | None) -> pa.Table:
        return self.run.files.read(table, self.number, columns)

    def _places(self, found: pa.Table) -> Any:
        seconds = found["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
        return (seconds - int(self.run.clock.instant(self.number).timestamp())) // STEP.seconds

    def _shaped(self, table: str, column: str, *shape: int) -> Array:
        values = self._read(table, [column])[column].to_numpy()
        expected = len(self.steps) * int(np.prod(shape))
        if len(values) != expected:
            file = self.run.files.file(table, self.number)
            raise damaged(file, f"it has {len(values):,} rows where {expected:,} belong")
        return values.astype(float).reshape(len(self.steps), *shape)


def highest(values: Array, axis: int | tuple[int, ...] | None = None) -> Any:
    """The maximum of what is known, and NaN where nothing is."""
    return np.fmax.reduce(values, axis=axis, initial=np.nan)


def lowest(values: Array, axis: int | tuple[int, ...] | None = None) -> Any:
    return np.fmin.reduce(values, axis=axis, initial=np.nan)
