"""Real public files against the facts that SOURCES.tsv lists for them."""

import csv
import json
import re
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from vppcosim.cli.inspect import command
from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.series.loading import load_series
from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions, SeriesSettings

FILES = {  # the beginning of the name: the column, if one must be named, and the unit
    "Windenergie_Hochrechnung": ("MW", "MW"),
    "Windenergie_Prognose": ("MW", "MW"),
    "Day-ahead_prices": ("Germany/Luxembourg", "EUR/MWh"),
    "Prognostizierte": ("Wind Onshore", "MWh"),
    "DERIVED_spain": ("price", "EUR/MWh"),
    "Gro_handelspreise": ("Deutschland/Luxemburg", "EUR/MWh"),
    "Day-ahead Prices_2015": (None, "EUR/MWh"),
    "GUI_ENERGY": (None, "EUR/MWh"),
    "marginalpdbc_20240331": (None, "EUR/MWh"),
    "marginalpdbc_20241027": ("Spain", "EUR/MWh"),
    "marginalpdbc_20251026": (None, "EUR/MWh"),
    "PrecioMD": ("Precio marginal en el sistema español", "EUR/MWh"),
    "PMD_2004": (None, "cent/kWh"),
    "INT_PBC": ("Spain", "EUR/MWh"),
    "PrecioIntra": ("marginal en el sistema espanol", "cent/kWh"),
    "OutputTestingPMD": ("Spain", "cent/kWh"),
    "time_series_60min": ("price_day_ahead", "GBP/MWh"),
    "Netzeinspeisung": (None, "MW"),
}
OTHERS = ("Day-ahead Prices_2017", "energy-charts", "ES_day", "DE_60M", "OfferAndDemandCurve")


@pytest.fixture(scope="module")
def sources(shared_data):
    with (shared_data / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {shared_data / r["file"]: r["facts"] for r in rows if "grids/" not in r["file"]}


def find(sources, beginning):
    (found,) = [item for item in sources.items() if item[0].name.startswith(beginning)]
    return found


def facts_in(text):
    return dict(re.findall(r"(\w+)=([^\s;]+)", text))


def inspect(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_no_file_is_left_out(sources):
    assert [path for path in sources if not path.name.startswith((*FILES, *OTHERS))] == []


@pytest.mark.parametrize("name", FILES)
def test_facts(sources, name):
    path, text = find(sources, name)
    facts, (column, unit) = facts_in(text), FILES[name]
    values = read_series(path, ReadOptions(column=column, timezone=facts["tz"])).values
    assert values.sum() == pytest.approx(float(facts["sum"]), abs=0.006)
    assert (values < 0).sum() == int(facts["negative"])
    assert (values.min(), values.max()) == (float(facts["min"]), float(facts["max"]))
    steps = {int(minutes): int(n) for minutes, n in re.findall(r"(\d+): (\d+)[,}]", text)}
    assert (values.index.diff()[1:] // pd.Timedelta("1min")).value_counts().to_dict() == steps

    named = ["--column", column] if column else []
    shown = json.loads(inspect(path, "--json", "--timezone", facts["tz"], *named))
    assert shown["rows"] == int(facts["rows"]) - ("nonexistent local time" in text)
    assert shown["missing"] == int(facts["missing"])
    for key in ("first", "last"):
        assert pd.Timestamp(shown[key]) == pd.Timestamp(facts[key])
    assert shown["step_minutes"] == max(steps, key=steps.get)
    assert shown["unit"] == unit
    assert shown["mean"] == pytest.approx(float(facts["mean"]), abs=6e-5)


@pytest.mark.parametrize(
    ("name", "column", "days"),
    [("ES_day", None, slice(4)), ("DE_60M", "PT60M", slice(2)), ("DE_60M", "15M", slice(2, 4))],
)
def test_daily_means_of_xml_documents(sources, name, column, days):
    path, text = find(sources, name)
    series = read_series(path, ReadOptions(column=column))
    for day in text.split(" | ")[days]:
        values = series.resample(pd.Timestamp(day.split("..")[0]), 96)
        assert values.mean() == pytest.approx(float(day.rpartition("=")[2]), abs=6e-5)


def test_two_publishers_agree_on_one_day(sources):
    clock = Clock(start=date(2025, 10, 1), days=1, timezone="Europe/Madrid")
    entsoe, omie = (
        load_series("p", SeriesSettings(file=find(sources, name)[0], column=c), clock, 0).actual
        for name, c in (("ES_day", None), ("INT_PBC", "Spain"))
    )
    assert entsoe == omie


def test_two_auctions_in_one_document_need_a_choice(sources):
    with pytest.raises(InputError, match=r"`column`.*PT60M.*PT15M"):
        read_series(find(sources, "DE_60M")[0])


def test_the_empty_export_is_called_empty(sources):
    with pytest.raises(InputError, match=r"no values: all 8761 rows are empty.*'n/e'"):
        inspect(find(sources, "Day-ahead Prices_2017")[0])


def test_wrong_offsets_are_named_and_can_be_ignored(sources):
    path, text = find(sources, "energy-charts")
    with pytest.raises(InputError, match=r"8 duplicate.*row 5391.*offset.*--ignore-offsets"):
        inspect(path)
    values = read_series(path, ReadOptions(ignore_offsets=True, timezone="Europe/Berlin")).values
    assert len(values) == 35040
    assert set(np.diff(values.index)) == {pd.Timedelta("15min")}
    assert values.sum() == pytest.approx(float(facts_in(text)["sum"]), abs=0.006)


def test_an_order_book_is_no_series(sources):
    options = ReadOptions(column="Precio", timezone="Europe/Madrid", date_order="dmy")
    with pytest.raises(InputError, match="duplicate"):
        read_series(find(sources, "OfferAndDemandCurve")[0], options)


def test_the_absent_autumn_hour_is_a_gap(sources):
    settings = SeriesSettings(file=find(sources, "Netzeinspeisung")[0], timezone="Europe/Berlin")
    clock = Clock(start=date(2015, 10, 25), days=1, timezone="Europe/Berlin")
    with pytest.raises(
        InputError, match=r"4 of the run's 100.*02:00 CEST.*after row 28521.*`fill`"
    ):
        load_series("feed_in", settings, clock, 0)


def test_a_folder_of_long_and_wide_daily_files(sources, tmp_path):
    found = [find(sources, name) for name in FILES if name.startswith(("marginal", "INT", "PMD"))]
    for path, _ in found:
        shutil.copy(path, tmp_path)
    prices = read_series(tmp_path, ReadOptions(column="Spain")).converted()
    sums = [float(facts_in(text)["sum"]) * (10 if "Cent" in text else 1) for _, text in found]
    assert len(prices) == 23 + 25 + 100 + 96 + 24
    assert prices.sum() == pytest.approx(sum(sums), abs=0.06)


def test_inspect_for_reading(sources):
    shown = inspect(find(sources, "time_series_60min")[0], "--column", "price")
    assert re.search(r"^missing +3$", shown, re.MULTILINE)
    assert "eur_per_currency" in shown
