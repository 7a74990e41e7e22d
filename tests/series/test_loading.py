"""From settings to values on the clock's steps."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.series.loading import load_series
from vppcosim.series.settings import SeriesSettings

CLOCK = Clock(start=date(2024, 1, 13), days=1, timezone="UTC")


@pytest.fixture
def write(tmp_path):
    def write(columns, step="1h", start="2024-01-13", without=()):
        frame = pd.DataFrame(columns)
        frame.index = pd.date_range(start, periods=len(frame), freq=step, tz="UTC")
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        frame.drop(frame.index[list(without)]).to_csv(path)
        return path

    return write


def load(clock=CLOCK, history_days=0, **settings):
    return load_series("s", SeriesSettings(**settings), clock, 0, history_days)


@pytest.mark.parametrize("minutes", [5, 10, 15, 30, 60])
def test_power_and_energy_are_kept_apart(write, minutes):
    values = np.arange(1440 // minutes, dtype=float)
    file = write({"P [kW]": values, "E [kWh]": values}, f"{minutes}min")
    power = np.array(load(file=file, column="P").actual)
    assert power == pytest.approx(values.repeat(minutes).reshape(96, 15).mean(axis=1) / 1000)
    assert sum(load(file=file, column="kWh").actual) / 4 == pytest.approx(values.sum() / 1000)


def test_the_unit_can_be_overridden(write):
    file = write({"price [EUR/MWh]": [8.5] * 24})
    assert load(file=file, kind="price", unit="cent/kWh").actual == pytest.approx([85] * 96)


def test_a_foreign_currency_needs_a_rate(write):
    file = write({"price [GBP/MWh]": [50] * 24})
    with pytest.raises(InputError, match=r"series\.s: .*GBP/MWh.*`eur_per_currency`"):
        load(file=file, kind="price")
    assert load(file=file, kind="price", eur_per_currency=1.2).actual == (60,) * 96


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("x [MW]", {"kind": "price"}, "no unit of a price series"),
        ("x [EUR/MWh]", {"kind": "load"}, "no unit of a load series"),
        ("x [m/s]", {"kind": "wind"}, "no unit of a wind series"),
        ("x [kW]", {"kind": "wind"}, "`per_unit_of`"),
        ("x [kW]", {"kind": "wind", "scale": 2}, "`per_unit_of`"),
        ("x", {"kind": "solar"}, "at most 1.2.*`per_unit_of`"),
        ("x", {"kind": "solar", "scale": -0.1}, "cannot be negative"),
        ("x [EUR/MWh]", {"eur_per_currency": 2}, "does not apply"),
    ],
)
def test_values_that_do_not_suit_their_use(write, header, settings, message):
    with pytest.raises(InputError, match=message):
        load(file=write({header: [5] * 24}), **settings)


@pytest.mark.parametrize("absent", [False, True])
@pytest.mark.parametrize(
    ("fill", "expected"), [("linear", [2, 4, 6, 8]), ("previous", [0] * 4), ("zero", [0] * 4)]
)
def test_a_gap_is_filled_only_on_request(write, absent, fill, expected):
    values = [0, 0, 0, np.nan] + [10] * 20
    offset = 0 if fill == "zero" else 1
    file = write({"x": np.add(values, offset)}, without=[3] * absent)
    place = "after row 4" if absent else "from row 5"
    with pytest.raises(InputError, match=rf"4 of the run's 96.*03:00.*04:00.*{place}.*`fill`"):
        load(file=file)
    assert load(file=file, fill=fill).actual[12:16] == pytest.approx(np.add(expected, offset))


def test_a_gap_outside_the_run_does_no_harm(write):
    file = write({"x": np.arange(72.0)}, start="2024-01-12", without=[5, 60])
    data = load(file=file, history_days=3)
    assert data.first_step == -96
    assert data.actual[20:25] == (None, None, None, None, 6)
    assert data.actual_at(range(96)).tolist() == np.arange(24, 48).repeat(4).tolist()


@pytest.mark.parametrize(
    ("start", "fill"),
    [("2024-01-12 23:00", None), ("2024-01-13 01:00", None), ("2023-01-01", "zero")],
)
def test_a_span_that_the_file_does_not_cover(write, start, fill):
    with pytest.raises(InputError, match=rf"from {start}.*needs 2024-01-13 00:00.*`start`"):
        load(file=write({"x": [1] * 24}, start=start), fill=fill)


def test_a_forecast_takes_over_the_file_and_the_scale(write):
    file = write({"actual_mw": [5] * 24, "forecast_mw": [4] * 24})
    data = load(
        file=file, column="actual", kind="wind", per_unit_of=10, forecast={"column": "forecast"}
    )
    assert (data.actual, data.forecast, data.known) == ((0.5,) * 96, (0.4,) * 96, False)


def test_problems_of_values_and_forecast_come_at_once(write):
    with pytest.raises(InputError) as caught:
        load(file=write({"x": [1] * 24}), column="y", forecast={"column": "z"})
    assert [p.partition(":")[0] for p in caught.value.problems] == ["series.s", "series.s.forecast"]


@pytest.mark.parametrize(
    ("day", "hours"),
    [(date(2024, 3, 31), [0, 1, *range(3, 24)]), (date(2024, 10, 27), [0, 1, 2, *range(2, 24)])],
)
def test_a_daily_profile_follows_the_wall_clock(day, hours):
    clock = Clock(start=day, days=1, timezone="Europe/Berlin")
    assert load(clock, daily=list(range(24))).actual == tuple(np.repeat(hours, 4))


@pytest.mark.parametrize(
    "settings", [{}, {"constant": 1, "daily": [1]}, {"constant": 1, "unit": "kW"}]
)
def test_contradictory_settings(settings):
    with pytest.raises(ValueError, match=r"exactly one|only be given with `file`"):
        SeriesSettings(**settings)
