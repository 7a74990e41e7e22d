"""Reading one series from a file."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from vppcosim.series.result import FileSeries
from vppcosim.series.settings import ReadOptions
from vppcosim.series.text import read_text
from vppcosim.series.units import unit_named_in


def read_series(path: Path | str, options: ReadOptions) -> FileSeries:
    text = read_text(path)
    table = pd.read_csv(io.StringIO(text), sep=";" if ";" in text[:200] else ",", dtype=str)
    names = [name for name in table if (options.column or table.columns[-1]) in name]
    column = options.column if options.column in names else names[0]
    cells, stamps = table[column], table.iloc[:, 0]
    if cells.str.contains(",").any():
        cells = cells.str.replace(".", "").str.replace(",", ".")
    if table.columns[1] == "Von":
        stamps = stamps + " " + table["Von"]
    times = pd.DatetimeIndex(pd.to_datetime(stamps, dayfirst="." in stamps[0], format="mixed"))
    if times.tz is None:
        times = times.tz_localize(options.timezone, ambiguous="infer")
    starts = times.as_unit("s").asi8
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    unit, ends = unit_named_in(options.unit or column), starts + starts[1] - starts[0]
    rows = np.arange(len(starts)) + 2
    return FileSeries(Path(path), column, unit, str(times.tz), starts, ends, numbers, rows)
