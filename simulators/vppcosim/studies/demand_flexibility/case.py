"""The two days: the examples `iberian_sessions` and `iberian_sessions_cloudy`."""

from datetime import date, timedelta
from pathlib import Path

from vppcosim.errors import InputError
from vppcosim.messages import PRICE
from vppcosim.scenario.examples import examples
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.schema import Scenario
from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions
from vppcosim.studies.wind_pv.case import _price_file

EXAMPLES = {"clear": "iberian_sessions", "cloudy": "iberian_sessions_cloudy"}


def cases(data: Path | None) -> dict[str, Scenario]:
    """With `data`, both days take its prices: of the examples' date, or of its first whole day."""
    paths = {weather: examples()[name] for weather, name in EXAMPLES.items()}
    if data is None:
        return {weather: load_scenario(path) for weather, path in paths.items()}
    file, column = _price_file(data.absolute())
    start = _day(file, column, load_scenario(paths["clear"]))
    overrides = {
        "series.price": {"file": str(file), "column": column, "known": True},
        "series.intraday_price": None,
        "vpps.vpp.intraday_price": PRICE,
    }
    return {w: load_scenario(path, start=start, overrides=overrides) for w, path in paths.items()}


def _day(file: Path, column: str | None, example: Scenario) -> date:
    span = read_series(file, ReadOptions(column=column)).span
    begins, ends = (moment.astimezone(example.clock.zone) for moment in span)
    first = (begins - timedelta(seconds=1)).date() + timedelta(days=1)
    if first >= ends.date():
        raise InputError(
            f"{file}: its prices run from {begins:%Y-%m-%d %H:%M} to {ends:%Y-%m-%d %H:%M} in"
            f" {example.timezone}, and the study needs a whole day; get more, or leave out --data"
        )
    return example.start if first <= example.start < ends.date() else first
