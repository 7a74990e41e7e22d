"""Whatever is written is read back exactly, or refused with a message."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vppcosim.errors import InputError
from vppcosim.series.reading import read_series
from vppcosim.series.resampling import mean_by_step
from vppcosim.series.settings import ReadOptions

SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M%z",
    "%Y%m%d%H%M",
    "%d.%m.%Y %H:%M",
    "%d.%m.%y{}%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%m/%d/%y{}%H:%M",
    "%d-%b-%Y %H:%M:%S",
    "%a %d %B %Y %H:%M",
]
CHANGES = [  # the eve of a clock change, and ordinary days that could pass for months
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/London", "2023-10-28"),
    ("America/New_York", "2024-11-02"),
    ("Australia/Sydney", "2024-04-06"),
    ("Asia/Kolkata", "2012-01-11"),
    ("UTC", "2023-12-31"),
]


@pytest.fixture(scope="module")
def new_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("round_trips")
    names = iter(range(10**6))
    return lambda: folder / f"{next(names)}.csv"


@st.composite
def files(draw):
    zone, day = draw(st.sampled_from(CHANGES))
    minutes = draw(st.sampled_from([15, 30, 60]))
    times = pd.date_range(day, periods=2880 // minutes, freq=f"{minutes}min", tz=zone)
    times = times[draw(st.integers(0, 20)) :]
    decimals, size = draw(st.integers(0, 4)), 10 ** draw(st.integers(0, 6))
    values = np.random.default_rng(draw(st.integers(0, 99))).uniform(-size, size, len(times))
    separator, mark = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]))
    group = "" if separator == "," else draw(st.sampled_from(["", ","]))
    spelling = draw(st.sampled_from(SPELLINGS)).format(separator)
    marks = str.maketrans(".,", ",." if mark == "," else ".,")
    lines = [
        f"{time:{spelling}}{separator}" + f"{value:{group}.{decimals}f}".translate(marks)
        for time, value in zip(times, values, strict=True)
    ]
    header = separator.join(["date"] * (separator in spelling) + ["time", "Größe [MW]"])
    text = "\n".join([header, *lines[:: draw(st.sampled_from([1, -1]))]])
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])))
    order = "mdy" if spelling.startswith("%m") else "dmy"
    expected = pd.Series([float(f"{value:.{decimals}f}") for value in values], times)
    return content, zone, {"decimal": mark, "date_order": order}, expected


@settings(max_examples=80)
@given(files())
def test_a_file_reads_back_or_asks(new_path, file):
    content, zone, answers, expected = file
    path = new_path()
    path.write_bytes(content)
    try:
        series = read_series(path, ReadOptions(timezone=zone))
    except InputError as error:
        assert "`decimal`" in str(error) or "`date_order`" in str(error)
        series = read_series(path, ReadOptions(timezone=zone, **answers))
    assert series.starts.tolist() == expected.index.as_unit("s").asi8.tolist()
    assert series.numbers.tolist() == expected.tolist()


@given(files(), st.data())
def test_damage_never_gives_a_traceback(new_path, file, data):
    content, zone, answers, _ = file
    start = data.draw(st.integers(0, 200))
    patch = data.draw(st.text('0123456789 ,;.:-/"#\nTZe', max_size=6)).encode()
    path = new_path()
    path.write_bytes(content[:start] + patch + content[start + data.draw(st.integers(0, 30)) :])
    with contextlib.suppress(InputError):
        series = read_series(path, ReadOptions(timezone=zone, **answers))
        assert (series.starts < series.ends).all()
        assert (series.ends[:-1] <= series.starts[1:]).all()


@given(st.lists(st.tuples(st.integers(1, 70), st.integers(-99, 99), st.booleans()), min_size=1))
def test_resampling_against_minute_by_minute(intervals):
    lengths, values, kept = map(np.array, zip(*intervals, strict=True))
    kept[0] = True
    ends = np.cumsum(lengths)
    by_minute = np.append(np.where(kept, values, np.nan).repeat(lengths), [np.nan] * 30)
    count = len(by_minute) // 15
    expected = by_minute[: 15 * count].reshape(count, 15).mean(axis=1)
    found = mean_by_step((ends - lengths)[kept], ends[kept], values[kept] * 1.0, 0, count, 15)
    assert found == pytest.approx(expected, nan_ok=True)
