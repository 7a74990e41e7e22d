"""SimBench's profiles of 2016 as series."""

from datetime import UTC, datetime

from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.grid.lookup import Net
from vppcosim.series.data import SeriesData, SeriesKind

# The rows are labelled in German local time, and follow each other without a gap in UTC.
_FIRST_ROW = datetime(2015, 12, 31, 23, tzinfo=UTC)
_SHEETS = {"load": ("load",), "sgen": ("renewables", "powerplants"), "storage": ("storage",)}


class SimbenchSeries:
    """Makes a series of each profile that is asked for."""

    def __init__(self, net: Net, clock: Clock, history_days: int) -> None:
        self.series: dict[str, SeriesData] = {}
        self._sheets = net["profiles"]
        self._clock = clock
        self._history_days = history_days

    def name(self, table: str, column: str, kind: SeriesKind) -> str | None:
        """The name of the series for one profile, or None if SimBench has no such profile."""
        name = f"simbench_{table}_{column}"
        for sheet in _SHEETS[table]:
            if name not in self.series and column in self._sheets.get(sheet, ()):
                values = self._sheets[sheet][column]
                if table == "sgen":
                    values = values.clip(lower=0)  # stand-by demand of a few watts per MW
                steps, offset = self._span(len(values))
                self.series[name] = SeriesData(
                    kind=kind,
                    first_step=steps.start,
                    actual=values.iloc[steps.start - offset : steps.stop - offset].tolist(),
                    known=kind not in ("wind", "solar"),
                )
        return name if name in self.series else None

    def _span(self, rows: int) -> tuple[range, int]:
        """The steps to keep, and the step of the first row."""
        clock = self._clock
        offset = clock.step_at(_FIRST_ROW)
        if offset > 0 or offset + rows < clock.steps:
            raise InputError(
                "network.simbench: its profiles cover 2016 in German time, but the run goes from "
                f"{clock.start} to {clock.date_of(clock.days - 1)}; choose a start in 2016, "
                "or name other series in network.profiles"
            )
        return range(max(offset, clock.day_steps(-self._history_days).start), clock.steps), offset
