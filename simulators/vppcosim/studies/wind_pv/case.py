"""The example `wind_pv`, on the user's prices if there are any."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from vppcosim.errors import InputError
from vppcosim.scenario.examples import examples
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.schema import Scenario
from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions

HISTORY_DAYS = 14  # for the first price forecast
_SPAIN_2017 = "DERIVED_spain_2017_hourly.csv"


def case(data: Path | None, days: int) -> Scenario:
    """It has fewer days, and other ones, where the prices leave no choice."""
    example = load_scenario(examples()["wind_pv"], days=days)
    if data is None:
        return example
    path, column = _price_file(data.absolute())
    try:
        span = read_series(path, ReadOptions(column=column)).span
    except InputError as error:
        way_out = (
            "--data: the study has no reading options. Keep one column of prices and give the"
            " times an offset, as in 2024-01-31T13:00+01:00; `vppcosim inspect` shows how a file"
            " is read"
        )
        raise InputError(*error.problems, way_out) from None
    begins, ends = (moment.astimezone(example.clock.zone) for moment in span)
    first: date = (begins - timedelta(seconds=1)).date() + timedelta(days=1 + HISTORY_DAYS)
    days = min(days, (ends.date() - first).days)
    if days < 2:
        raise InputError(
            f"{path}: its prices run from {begins:%Y-%m-%d %H:%M} to {ends:%Y-%m-%d %H:%M}, and the"
            f" study needs {HISTORY_DAYS + 2} whole days or more; get more, or leave out --data"
        )
    fits = first <= example.start <= ends.date() - timedelta(days=days)
    price: dict[str, Any] = {"file": str(path), "column": column}
    return load_scenario(
        examples()["wind_pv"],
        start=example.start if fits else ends.date() - timedelta(days=days),
        days=days,
        overrides={"series.price": price},
    )


def _price_file(data: Path) -> tuple[Path, str | None]:
    """The file or folder, and its column if it has several."""
    if own := sorted(data.glob("prices.*", case_sensitive=False)):
        if len(own) > 1:
            raise InputError(f"--data: {data} has {own[0].name} and {own[1].name}; keep one")
        return own[0], None
    for folder in (data, data / "spain_2017"):
        if (folder / _SPAIN_2017).is_file():
            return folder / _SPAIN_2017, "price_eur_mwh"
    for folder in (data / "omie", data):
        if any(folder.glob("marginalpdbc_*", case_sensitive=False)):
            return folder, "Spain"
    raise InputError(
        f"--data: {data} has no prices; put in a file prices.csv with times and one column in"
        f" EUR/MWh, or OMIE's daily marginalpdbc files, or {_SPAIN_2017}"
    )
