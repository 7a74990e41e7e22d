"""Files as people save them read alike; where a file leaves a matter open, the message says so."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from vppcosim.errors import InputError
from vppcosim.series import cells
from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions
from vppcosim.series.text import MAX_FILE_BYTES, read_text
from vppcosim.series.units import parse_unit, unit_named_in

CLEAN = (
    "time,Börse [EUR/MWh]\n2024-01-13T00:00Z,1.5\n2024-01-13T01:00Z,-2\n2024-01-13T02:00Z,30.25\n"
)
BERLIN = {"timezone": "Europe/Berlin"}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, ReadOptions(**options))

    return read


def table(*rows, header="time;value"):
    return "\n".join([header, *rows])


def utc(series):
    return [f"{time:%m-%d %H:%M}" for time in series.values.index]


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,\n\n"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "padded": CLEAN.replace(",", " , "),
    "quoted whole": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "title and total": f"Prices, as of 2024-02-01\n\n{CLEAN}Total,29.75\n",
    "remarks": CLEAN.replace("\n", ",BZN|DE-LU; a | b | c\n"),
    "joined": CLEAN + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": pd.read_csv(io.StringIO(CLEAN), index_col=0, parse_dates=True)
    .tz_convert("Asia/Tokyo")
    .to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(read, way):
    series = read(SAVED[way], column="börse")
    assert utc(series) == ["01-13 00:00", "01-13 01:00", "01-13 02:00"]
    assert series.numbers.tolist() == [1.5, -2, 30.25]
    assert series.unit.name == "EUR/MWh"


OPEN_MATTERS = {  # the file, its message, the way out, and the first time and the values then
    "zone": (
        table("2024-07-01 00:00;1", "2024-07-01 01:00;2"),
        r"row 2.*no time zone.*`timezone`",
        BERLIN,
        ("06-30 22:00", [1, 2]),
    ),
    "winter's label in summer": (
        table("2024-07-01 00:00 CET;1", "2024-07-01 01:00 CET;2"),
        r"row 2.*CET in summer.*`timezone` to Europe/Berlin.*UTC\+1",
        BERLIN,
        ("06-30 22:00", [1, 2]),
    ),
    "a fixed offset that is not": (
        table("2024-03-31 01:00;1", "2024-03-31 03:00;2", header="Datum (GMT+1);value"),
        r"lacks the hour.*`timezone`",
        BERLIN,
        ("03-31 00:00", [1, 2]),
    ),
    "a time that is skipped": (
        table("2024-03-31 01:00;1", "2024-03-31 02:00;2", header="time (CET);value"),
        r"row 3.*does not exist.*`timezone`",
        {"timezone": "UTC+1"},
        ("03-31 00:00", [1, 2]),
    ),
    "day or month": (
        table("01/02/2024 00:00Z;1", "01/02/2024 01:00Z;2"),
        r"row 2.*01 February 2024 or 02 January 2024.*`date_order`",
        {"date_order": "MDY"},
        ("01-02 00:00", [1, 2]),
    ),
    "thousands or decimals": (
        table("2024-01-01 00:00Z;1.234", "2024-01-01 01:00Z;12.345"),
        r"row 2.*1.234 or 1234.*`decimal`",
        {"decimal": ","},
        ("01-01 00:00", [1234, 12345]),
    ),
    "starts or ends": (
        table(*(f"{t};1" for t in pd.date_range("2024-01-01 00:30Z", periods=48, freq="30min"))),
        r"row 2.*`time_marks`",
        {"time_marks": "end"},
        ("01-01 00:00", [1] * 48),
    ),
    "duplicates": (
        table("2024-01-01 00:00Z;1", "2024-01-01 01:00Z;2", "2024-01-01 01:00Z;4"),
        r"2 in row 3 and 4 in row 4.*`duplicates`",
        {"duplicates": "mean"},
        ("01-01 00:00", [1, 3]),
    ),
    "two areas": (
        table(
            *(f"2024-01-01 0{h}:00Z;{a};{h + len(a)}" for a in ("FR", "DE-LU") for h in (0, 1)),
            header="time;area;value",
        ),
        r"differ in column 'area'.*`where`.*'FR', 'DE-LU'",
        {"where": {"Area": "de"}},
        ("01-01 00:00", [5, 6]),
    ),
    "two columns": (
        table("2024-01-01 00:00Z;1;3", "2024-01-01 01:00Z;2;4", header="time;wind;wind forecast"),
        r"`column` to one of 'wind', 'wind forecast'",
        {"column": "Wind"},
        ("01-01 00:00", [1, 2]),
    ),
}


@pytest.mark.parametrize("matter", OPEN_MATTERS)
def test_a_message_names_the_setting_that_resolves_it(read, matter):
    content, message, way_out, expected = OPEN_MATTERS[matter]
    with pytest.raises(InputError, match=message):
        read(content)
    series = read(content, **way_out)
    assert (utc(series)[0], series.numbers.tolist()) == expected


def test_a_title_in_utc_against_the_users_zone(read):
    content = "Load, all times UTC\n" + table("2024-07-01 00:00;1", "2024-07-01 01:00;2")
    assert utc(read(content))[0] == "07-01 00:00"
    with pytest.raises(InputError, match="title speaks of UTC"):
        read(content, **BERLIN)
    assert utc(read(content, **BERLIN, ignore_offsets=True))[0] == "06-30 22:00"


def zipped():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("a.csv", CLEAN)
    return content.getvalue()


BROKEN = {
    "is empty": "",
    "no column holds dates": "a,b\n1,2\n",
    "row 3.*'abc' is not a number": CLEAN.replace("-2", "abc"),
    "row 3.*'inf' is not a number": CLEAN.replace("-2", "inf"),
    "row 3.*'2024-02-30' is not a date": CLEAN.replace("01-13T01", "02-30T01"),
    "row 3.*not a time of day": CLEAN.replace("T01", "T27"),
    "row 3: 'oops' is not a date": CLEAN.replace("2024-01-13T01:00Z", "oops"),
    "row 2.*both separator and decimal mark": CLEAN.replace(".", ","),
    "Use one mark throughout": CLEAN.replace(",", ";").replace("1.5", "1,5"),
    "one row does not tell": table("2024-01-01 00:00Z;1"),
    "days apart": table("2024-01-01 00:00Z;1", "2024-02-01 00:00Z;1"),
    "row 2: '2024-11-01'.*day and month swapped": table(
        *(f"2024-{day} 00:00Z;1" for day in ("11-01", "12-01", "01-13", "01-14"))
    ),
    "one line and no data": "time,price\n",
    "a pickle": pickle.dumps([1]),
    "Unpack it": zipped(),
    "gzip file is damaged": gzip.compress(CLEAN.encode())[:30],
    "Parquet file is damaged": SAVED["parquet"][:100],
    "not a text file": bytes(range(256)),
    "JSON": '{"price": [1, 2]}',
    "DOCTYPE": '<?xml version="1.0"?>\n<!DOCTYPE a><a/>',
    "says 'No matching data'": "<Ack><Reason><text>No matching data</text></Reason></Ack>",
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_gets_its_cause(read, message):
    with pytest.raises(InputError, match=rf"0\.csv.*{message}"):
        read(BROKEN[message])


def test_a_file_or_a_zone_that_does_not_exist(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="0 files"):
        read_series(tmp_path)
    with pytest.raises(ValueError, match="'Berlin' is unknown"):
        ReadOptions(timezone="Berlin")


def test_limits(read, tmp_path):
    with pytest.raises(InputError, match="more rows than the limit of 2,000,000"):
        read("1,2\n" * (cells.MAX_ROWS + 1))
    with pytest.raises(InputError, match="more columns than the limit of 5,000"):
        read("1," * cells.MAX_COLUMNS + "1\n")
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_series(tmp_path / "large")
    (tmp_path / "packed").write_bytes(gzip.compress(b"1" * (2**20 + 1)))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(tmp_path / "packed", 2**20)


def test_a_changed_file_is_read_again(tmp_path):
    for text, last in ((CLEAN, 30.25), (CLEAN.replace("30.25", "7"), 7)):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        assert read_series(tmp_path / "a.csv").numbers[-1] == last


@pytest.mark.parametrize(
    ("header", "quantity", "factor"),
    [
        ("P [kW]", "power", 1e-3),
        ("Leistung (W)", "power", 1e-6),
        ("wind_mw", "power", 1),
        ("Park 20 MW [kWh]", "energy", 1e-3),
        ("Load MWh/h", "power", 1),
        ("Energy in GWh", "energy", 1e3),
        ("Preis ct/kWh", "price", 10),
        ("€/kWh", "price", 1000),
        ("price_eur_per_mwh", "price", 1),
        ("Output [%]", "ratio", 0.01),
        ("yield (kW/kWp)", "ratio", 1),
    ],
)
def test_units_in_headers(header, quantity, factor):
    unit = unit_named_in(header)
    assert (unit.quantity, unit.factor) == (quantity, pytest.approx(factor))


def test_a_currency_beside_the_numbers_beats_the_header(read):
    rows = ("2024-01-01 00:00Z;1.5 PLN", "2024-01-01 01:00Z;2 PLN")
    assert read(table(*rows, header="time;Price [EUR/MWh]")).unit.name == "PLN/MWh"


@pytest.mark.parametrize("text", ["MVA", "W/m2", "EUR/MW", "doubloons/MWh", ""])
def test_unknown_units_are_refused(text):
    with pytest.raises(ValueError, match="unknown"):
        parse_unit(text)


def test_a_change_of_resolution_is_no_gap(read):
    hours = pd.date_range("2025-09-29", periods=48, freq="h", tz="UTC")
    quarters = pd.date_range("2025-10-01", periods=192, freq="15min", tz="UTC")
    lines = [f"{time};{1 if time in hours else 0.25}" for time in hours.append(quarters)]
    series = read(table(*lines, header="time;MWh"))
    assert np.array_equal(series.resample(hours[0], 384), np.ones(384))


def test_omie_needs_a_country_where_the_prices_differ(read):
    content = "MARGINALPDBC;\n2024;01;05;1;10.5;20.5;\n2024;01;05;2;11;11;\n*\n"
    with pytest.raises(InputError, match=r"Spain.*Portugal"):
        read(content)
    assert read(content, column="portugal").numbers.tolist() == [10.5, 11]
    assert read(content, column="ES").numbers.tolist() == [20.5, 11]


def test_an_early_omie_file_needs_its_unit(read):
    content = "MARGINALPDBC;\n2009;01;05;1;5.5;5.5;\n2009;01;05;2;4;4;\n*\n"
    with pytest.raises(InputError, match="`unit`"):
        read(content)
    assert read(content, unit="cent/kWh").converted().tolist() == pytest.approx([55, 40])
