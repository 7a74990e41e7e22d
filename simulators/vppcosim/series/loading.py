"""From a series' settings to its values on the clock's steps."""

from typing import TYPE_CHECKING

import numpy as np

from vppcosim.clock import STEP, Array, Clock
from vppcosim.errors import InputError
from vppcosim.series import synthetic
from vppcosim.series.data import SeriesData, SeriesKind
from vppcosim.series.resampling import mean_by_step
from vppcosim.series.settings import SeriesSettings, Source
from vppcosim.series.text import quote

if TYPE_CHECKING:
    from vppcosim.series.result import FileSeries

MAX_PER_UNIT = 1.2
STANDBY_PER_UNIT = -0.02  # an idle plant's own consumption, which meters show as negative output


def load_series(
    name: str, settings: SeriesSettings, clock: Clock, seed: int, history_days: int = 0
) -> SeriesData:
    """Values in MW, EUR/MWh or per unit for every step, and for some days of history."""
    kind = settings.kind or (settings.synthetic.kind if settings.synthetic else "other")
    steps = range(clock.day_steps(-history_days).start, clock.steps)
    problems: list[str] = []

    def load(place: str, source: Source) -> tuple[Array, Array | None]:
        try:
            return _load(source, kind, clock, steps, seed)
        except InputError as error:
            problems.extend(f"{place}: {problem}" for problem in error.problems)
            return np.empty(0), None

    actual, forecast = load(f"series.{name}", settings)
    if settings.forecast:
        values, generated_forecast = load(f"series.{name}.forecast", settings.forecast)
        forecast = values if generated_forecast is None else generated_forecast
    if problems:
        raise InputError(*problems)

    regular = settings.constant is not None or settings.daily is not None
    foreseeable = forecast is None and (regular or kind in ("load", "heat", "other"))
    first = int(np.argmax(~np.isnan(actual)))
    return SeriesData(
        kind=kind,
        first_step=steps[first],
        actual=_with_nulls(actual[first:]),
        forecast=None if forecast is None else _with_nulls(forecast[first:]),
        known=foreseeable if settings.known is None else settings.known,
        synthetic=settings.synthetic is not None or settings.label == "synthetic",
    )


def _load(
    source: Source, kind: SeriesKind, clock: Clock, steps: range, seed: int
) -> tuple[Array, Array | None]:
    forecast = None
    if source.synthetic is not None:
        values, forecast = synthetic.generate(source.synthetic, clock, steps, seed)
    elif source.constant is not None:
        values = np.full(len(steps), source.constant)
    elif source.daily is not None:
        edges = np.linspace(0, 86400, len(source.daily) + 1)
        day = mean_by_step(edges[:-1], edges[1:], np.array(source.daily), 0, 96, STEP.seconds)
        values = day[(clock.local_hours(steps) * 4).astype(int)]
    else:
        values = _from_file(source, kind, clock, steps)

    def scaled(values: Array) -> Array:
        with np.errstate(over="ignore"):
            values = values * source.scale / (source.per_unit_of or 1.0)
        if np.isinf(values).any():
            raise InputError("the values overflow. Check `scale` and `per_unit_of`.")
        return _per_unit(values, source, clock, steps) if kind in ("wind", "solar") else values

    return scaled(values), None if forecast is None else scaled(forecast)


def _from_file(source: Source, kind: SeriesKind, clock: Clock, steps: range) -> Array:
    from vppcosim.series.reading import read_series  # pandas is slow to import

    assert source.file is not None
    series = read_series(source.file, source)
    _check_unit(series, source, kind)
    values = series.resample(clock.time(steps.start), len(steps), STEP, source.eur_per_currency)
    gaps = np.flatnonzero(np.isnan(values[-clock.steps :]))
    if not len(gaps):
        return values

    first, last = (clock.step_at(moment) for moment in series.span)
    outside = gaps[0] < first or gaps[-1] >= last
    if source.fill is None or len(gaps) == clock.steps:
        if outside:
            raise InputError(
                f"{source.file}: column {quote(series.column)} has values from "
                f"{_local(clock, first)} to {_local(clock, last)}, but the run needs "
                f"{_local(clock, 0)} to {_local(clock, clock.steps)}. "
                "Change `start` or `days`, or get data for that span."
                + (" Or set `fill` to make up the rest." if len(gaps) < clock.steps else "")
            )
        runs = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1)
        listed = "; ".join(
            f"{_local(clock, run[0])} to {_local(clock, run[-1] + 1)} "
            f"({series.place_of(clock.time(int(run[0])))})"
            for run in runs[:5]
        )
        way_out = "Set `fill` to linear, previous or zero, or change `start` or `days`."
        raise InputError(
            f"{source.file}: column {quote(series.column)} has a gap, with no value for "
            f"{len(gaps)} of the run's {clock.steps} quarter-hours: {listed}"
            f"{f'; and {len(runs) - 5} more' if len(runs) > 5 else ''}. "
            + (way_out if len(gaps) < clock.steps else "Change `start`: `fill` needs some values.")
        )
    # The file's values around the run take part, so a gap is filled alike whatever the span.
    margin = 7 * 96
    around = series.resample(
        clock.time(-margin), clock.steps + 2 * margin, STEP, source.eur_per_currency
    )
    values[gaps - clock.steps] = _fill(around, gaps + margin, source.fill)
    return values


def _check_unit(series: "FileSeries", source: Source, kind: SeriesKind) -> None:
    unit = series.unit
    if unit is None or kind == "other":
        return
    found = f"{source.file}: column {quote(series.column)} is in {quote(unit.name)}"
    if unit.quantity == "other" or (unit.quantity == "price") != (kind == "price"):
        raise InputError(
            f"{found}, which is no unit of a {kind} series. "
            "Choose another `column`, or set `unit` if the header is wrong."
        )
    if kind in ("wind", "solar") and unit.quantity != "ratio" and source.per_unit_of is None:
        raise InputError(
            f"{found}, but a {kind} series is per unit of installed power. "
            "Set `per_unit_of` to the installed power in MW, such as 0.001 for a plant of 1 kW."
        )


def _fill(values: Array, gaps: np.ndarray, method: str) -> Array:
    present = np.flatnonzero(~np.isnan(values))
    if method == "linear":
        return np.interp(gaps, present, values[present])
    if method == "previous":
        return values[present[np.maximum(np.searchsorted(present, gaps) - 1, 0)]]
    return np.zeros(len(gaps))


def _per_unit(values: Array, source: Source, clock: Clock, steps: range) -> Array:
    origin = f"{source.file}: " if source.file else ""
    highest, lowest = int(np.nanargmax(values)), int(np.nanargmin(values))
    if values[highest] > MAX_PER_UNIT:
        raise InputError(
            f"{origin}a wind or solar series is per unit of installed power, at most "
            f"{MAX_PER_UNIT}, but this one is {values[highest]:.6g} at "
            f"{_local(clock, steps[highest])}. Set `per_unit_of` to the installed power in MW."
        )
    if values[lowest] < STANDBY_PER_UNIT:
        raise InputError(
            f"{origin}a wind or solar series cannot be negative, but this one is "
            f"{values[lowest]:.6g} per unit at {_local(clock, steps[lowest])}. "
            "Check `per_unit_of`; if generation is counted negative, set `scale: -1`."
        )
    return np.maximum(values, 0.0)


def _local(clock: Clock, step: int) -> str:
    return f"{clock.local_time(int(step)):%Y-%m-%d %H:%M %Z}"


def _with_nulls(values: Array) -> tuple[float | None, ...]:
    return tuple(None if value != value else value for value in values.tolist())
