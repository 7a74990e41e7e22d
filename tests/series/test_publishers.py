"""Made-up values in the layouts of publishers' exports, across both clock changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions

BERLIN = ZoneInfo("Europe/Berlin")
LOCAL = {"timezone": "Europe/Berlin"}
SPANS = {"spring": ("2024-03-30", "2024-04-02"), "autumn": ("2024-10-26", "2024-10-29")}


@dataclass
class Row:
    start: datetime
    end: datetime
    value: float

    def __post_init__(self):
        self.utc, self.utc_end = self.start, self.end
        self.start, self.end = self.utc.astimezone(BERLIN), self.utc_end.astimezone(BERLIN)
        length = self.utc_end - self.utc
        self.wall_end = self.start.replace(tzinfo=None) + length
        self.period = (self.utc - self.start.replace(hour=0, minute=0)) // length + 1
        self.comma = str(self.value).replace(".", ",")
        self.english = f"{self.value:,.2f}"
        self.german = self.english.translate(str.maketrans(".,", ",."))


@dataclass
class Layout:
    head: str
    line: Callable[[Row], str]
    unit: str | None
    minutes: int = 60
    options: dict = field(default_factory=dict)
    foot: str = ""


def american(time):
    return f"{time:%b} {time.day}, {time.year} {clock12(time)}"


def clock12(time):
    return f"{(time.hour - 1) % 12 + 1}:{time:%M %p}"


def near_change(time):
    """The zone, which ENTSO-E adds only around a clock change."""
    changing = time.day in (27, 31) and 1 <= time.hour <= 3
    return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if changing else "")


def lettered(time):
    repeated = time.day == 27 and time.hour == 2
    return f"{time:%H:%M}" + (f"-{'AB'[time.fold]}" if repeated else "")


NINJA = (
    "# Renewables.ninja Wind (Point API) - 52.500, 13.400 - Version: 1.1 (using GSEE v0.3.1) - "
    "License: https://creativecommons.org/licenses/by-nc/4.0/ - Reference: https://doi.org/10.1/j\n"
    "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW, wind_speed in m/s\n"
    '# {"units": {"time": "UTC", "local_time": "Europe/Berlin", "electricity": "kW", '
    '"wind_speed": "m/s"}, "params": {"lat": "52.5", "date_from": "2024-01-01", "capacity": "1"}}\n'
    "time,local_time,electricity,wind_speed"
)
NORD_POOL_OLD = "Elspot Prices in DKK/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SYS;DK1"

LAYOUTS = {
    "smard": Layout(
        "Datum von;Datum bis;Biomasse [MWh] Originalauflösungen;Wind [MWh] Originalauflösungen",
        lambda r: f"{r.start:%d.%m.%Y %H:%M};{r.wall_end:%d.%m.%Y %H:%M};-;{r.german}",
        "MWh",
        15,
        {**LOCAL, "column": "wind"},
    ),
    "smard in English": Layout(
        "Start date;End date;grid load [MWh] Original resolutions",
        lambda r: f"{american(r.start)};{american(r.end)};{r.english}",
        "MWh",
        15,
        LOCAL,
    ),
    "smard 2022": Layout(
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M};{r.wall_end:%H:%M};{r.german}",
        "EUR/MWh",
        options=LOCAL,
    ),
    "smard 2020 in English": Layout(
        "Date;Time of day;Germany/Luxembourg[€/MWh];Denmark 1[€/MWh]",
        lambda r: f"{r.start:%b} {r.start.day}, 2024;{clock12(r.start)};{r.english};3.10",
        "EUR/MWh",
        options={**LOCAL, "column": "germany"},
    ),
    "smard 2019": Layout(
        "Datum;Uhrzeit;Deutschland/Luxemburg[Euro/MWh]",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M};{r.german}",
        "EUR/MWh",
        options=LOCAL,
    ),
    "entsoe load": Layout(
        '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|DE-LU",'
        '"Actual Total Load [MW] - BZN|DE-LU"',
        lambda r: f'"{r.start:%d.%m.%Y %H:%M} - {r.wall_end:%d.%m.%Y %H:%M}","-","{r.value}"',
        "MW",
        15,
        {"column": "actual"},
    ),
    "entsoe generation": Layout(
        '"Area","MTU","Solar  - Actual Aggregated [MW]","Wind Onshore  - Actual Aggregated [MW]"',
        lambda r: (
            f'"BZN|DE-LU","{r.start:%d.%m.%Y %H:%M} - {r.wall_end:%d.%m.%Y %H:%M} (CET/CEST)",'
            f'"n/e","{r.value}"'
        ),
        "MW",
        15,
        {"column": "Wind Onshore"},
    ),
    "entsoe generation 2019": Layout(
        '"Area","MTU","Solar  - Actual Aggregated [MW]"',
        lambda r: (
            f'"Germany (DE)","{r.start:%d.%m.%Y %H:%M} - {r.wall_end:%d.%m.%Y %H:%M} (CET)",'
            f'"{r.value}"'
        ),
        "MW",
    ),
    "entsoe generation in UTC": Layout(
        '"Area","MTU","Solar  - Actual Aggregated [MW]"',
        lambda r: f'"FR","{r.utc:%d.%m.%Y %H:%M} - {r.utc_end:%d.%m.%Y %H:%M} (UTC)","{r.value}"',
        "MW",
        options=LOCAL,
    ),
    "entsoe prices in pounds": Layout(
        '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|GB"',
        lambda r: f'"{r.utc:%d.%m.%Y %H:%M} - {r.utc_end:%d.%m.%Y %H:%M}","{r.value}","GBP"',
        "GBP/MWh",
    ),
    "entsoe two auctions": Layout(
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"',
        lambda r: "\n".join(
            f'"{near_change(r.start)} - {near_change(r.end)}","BZN|DE-LU","Sequence Sequence {n}",'
            f'"{r.value + n - 1}",""'
            for n in (1, 2)
        ),
        "EUR/MWh",
        15,
        {"where": {"Sequence": "Sequence 1"}},
    ),
    "entsoe file library": Layout(
        "DateTime(UTC)\tResolutionCode\tAreaCode\tMapCode\tPrice[Currency/MWh]\tCurrency\t"
        "UpdateTime(UTC)",
        lambda r: "\n".join(
            f"{r.utc:%Y-%m-%d %H:%M:%S}.000\tPT60M\t10Y1001A1001A82H\t{area}\t{value}\t{money}\t"
            f"2024-11-01 13:{r.utc.hour:02}:{r.utc.day:02}.014"
            for area, value, money in (("DE_LU", r.value, "EUR"), ("UA_IPS", 1.5, "UAH"))
        ),
        "EUR/MWh",
        options={"where": {"MapCode": "DE_LU"}},
    ),
    "50hertz": Layout(
        ';Datum;Von;bis;MW\nMaximum;03.06.2024;16:15;16:30;1652,000\n\n"Datum";"Von";"bis";"MW";',
        lambda r: f"{r.start:%d.%m.%Y};{lettered(r.start)};{lettered(r.end)};{r.german};",
        "MW",
        15,
        LOCAL,
    ),
    "amprion": Layout(
        "Datum;Uhrzeit;8:00 Uhr Prognose [MW];Online Hochrechnung [MW]",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M} - {r.end:%H:%M};{r.comma};7",
        "MW",
        15,
        {**LOCAL, "column": "prognose"},
    ),
    "tennet": Layout(
        "Windenergieeinspeisung in Gesamt;;;;\n2024 März;;;;\n;;;;\n"
        "Datum;Position;prognostiziert [MW];tatsächlich [MW];",
        lambda r: f"{r.start.date() if r.period == 1 else ''};{r.period};0;{r.comma};",
        "MW",
        15,
        {**LOCAL, "column": "tatsächlich"},
    ),
    "tennet with times": Layout(
        "Datum;Startzeit;Endzeit;Prognostiziert in MW;Tatsächlich in MW",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M};{r.end:%H:%M};{r.comma};1",
        "MW",
        15,
        {**LOCAL, "column": "prognos"},
    ),
    "transnetbw": Layout(
        "Datum von;Uhrzeit von;Datum bis;Uhrzeit bis;Prognose (MW);Ist-Wert (MW);",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M:%S};{r.end:%d.%m.%Y;%H:%M:%S};{r.german};353;",
        "MW",
        15,
        {**LOCAL, "column": "Prognose"},
    ),
    "netztransparenz": Layout(
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
        lambda r: f"{r.start:%d.%m.%Y;%H:%M;%Z};{r.end:%H:%M;%Z};{r.comma}",
        "cent/kWh",
    ),
    "netztransparenz in UTC": Layout(
        "Datum;Zeitzone;von;bis;Datenkategorie;Datentyp;Einheit;reBAP unterdeckt;reBAP ueberdeckt",
        lambda r: f"{r.utc:%d.%m.%Y;UTC;%H:%M};{r.utc_end:%H:%M};reBAP;Q;€/MWh;{r.comma};N.A.",
        "EUR/MWh",
        15,
        {"column": "unterdeckt"},
    ),
    "energy-charts": Layout(
        "Date (GMT+1),Wind onshore,Day Ahead Auction (DE-LU)\n"
        ',Power (MW),"Price (EUR/MWh, EUR/tCO2)"',
        lambda r: f"{r.start.isoformat(timespec='minutes')},3.5,{r.value}",
        "EUR/MWh",
        15,
        {"column": "auction"},
    ),
    "energy-charts with a notice": Layout(
        '"Die Daten sind nur für den internen Gebrauch, bitte beachten Sie die Lizenz."\n'
        '"Datum (MESZ)","Solar","Last"\n"","Leistung (GW)","Leistung (GW)"',
        lambda r: f'"{r.start.isoformat(timespec="minutes")}",{r.value},55',
        "GW",
        15,
        {"column": "Solar"},
    ),
    "energy-charts without offsets": Layout(
        "Datum (GMT+1);Solar\n;Leistung (MW)",
        lambda r: f"{r.start:%d.%m.%Y %H:%M};{r.comma}",
        "MW",
        15,
        LOCAL,
    ),
    "open power system data": Layout(
        "utc_timestamp,cet_cest_timestamp,DE_wind_generation_actual,DE_wind_profile",
        lambda r: f"{r.utc:%Y-%m-%dT%H:%M:%SZ},{r.start:%Y-%m-%dT%H:%M:%S%z},{r.value},",
        None,
    ),
    "open power system data, multi-index": Layout(
        "region,DE,DE,DK_1\nvariable,wind,solar,price\nattribute,generation_actual,profile,day_ahead\n"
        "source,own calculation based on TSO data,own calculation,ENTSO-E Transparency\n"
        "web,,,https://transparency.entsoe.eu\nunit,MW,fraction,EUR\nutc_timestamp,,,",
        lambda r: f"{r.utc:%Y-%m-%dT%H:%M:%SZ},{r.value},0.1,31.5",
        "MW",
        options={"column": "DE wind"},
    ),
    "open power system data, stacked": Layout(
        "region,variable,attribute,utc_timestamp,data",
        lambda r: "\n".join(
            f"DE,{name},generation_actual,{r.utc:%Y-%m-%dT%H:%M:%SZ},{value}"
            for name, value in (("wind", r.value), ("wind_onshore", 2))
        ),
        None,
        options={"where": {"variable": "wind"}},
    ),
    "nord pool": Layout(
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        lambda r: f"{r.start:%d.%m.%Y %H:%M:%S};{r.end:%d.%m.%Y %H:%M:%S};{r.value};1.5",
        "EUR/MWh",
        options={"column": "SE3"},
    ),
    "nord pool with two header rows": Layout(
        "Delivery Start (CET);Delivery End (CET);NO1;NO2\n;;Price (NOK);Price (NOK)",
        lambda r: f"{r.start:%d.%m.%Y %H:%M:%S};{r.end:%d.%m.%Y %H:%M:%S};1,5;{r.comma}",
        "NOK/MWh",
        15,
        {"column": "NO2"},
        foot="Min:;;1,5;-3\nMax:;;1,5;1500\nAverage:;;1,5;700,2",
    ),
    "nord pool 2021": Layout(
        NORD_POOL_OLD,
        lambda r: f"{r.start:%d-%m-%Y;%H}\xa0-\xa0{r.wall_end:%H};1,5;{r.comma}",
        "DKK/MWh",
        options={**LOCAL, "column": "DK1"},
    ),
    "energinet": Layout(
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda r: f"{r.utc:%Y-%m-%d %H:%M};{r.start:%Y-%m-%d %H:%M};DK1;7,460000;{r.comma}",
        "EUR/MWh",
        options={"column": "EUR"},
    ),
    "ninja": Layout(
        NINJA,
        lambda r: f"{r.utc:%Y-%m-%d %H:%M},{r.start:%Y-%m-%d %H:%M},{r.value},7.123",
        "kW",
        options={"column": "electricity"},
    ),
    "ninja by local time": Layout(
        NINJA,
        lambda r: f"{r.utc:%Y-%m-%d %H:%M},{r.start:%Y-%m-%d %H:%M},0.123,{r.value}",
        "m/s",
        options={"column": "wind_speed", "time_column": "local_time"},
    ),
    "ninja country": Layout(
        '"Renewables.ninja Solar PV (hourly data, 1980-2024) - Version: 1.1 - License: CC",\n'
        '"Units: time in UTC, other columns are capacity factors [0-1]",\ntime,national',
        lambda r: f"{r.utc:%Y-%m-%d %H:%M:%S},{r.value}",
        None,
    ),
    "ninja country with comments": Layout(
        '"# Renewables.ninja Wind (hourly data, 1980-2024) - Version: 1.4",,\n'
        '"# Units: time in UTC, other columns are capacity factors",,\n"time","NATIONAL","ONSHORE"',
        lambda r: f"{r.utc:%Y-%m-%d %H:%M:%S}+00:00,{r.value},0.2",
        None,
        options={"column": "national"},
    ),
    "a meter that marks ends": Layout(
        "Zählpunkt;DE0001\nEinheit;kWh\n\nDatum;Uhrzeit bis;Wert;Status",
        lambda r: f"{r.end:%d.%m.%Y;%H:%M};{r.comma};W",
        "kWh",
        15,
        LOCAL,
    ),
    "hours counted from one": Layout(
        "Year,Month,Day,Hour,Load (kW)",
        lambda r: f"2024,{r.start.month},{r.start.day},{r.period},{r.value}",
        "kW",
        options=LOCAL,
    ),
    "unix times": Layout("timestamp,p_mw", lambda r: f"{r.utc.timestamp():.0f},{r.value}", "MW"),
}


def made_up_rows(season, minutes):
    first, last = (
        datetime.fromisoformat(day).replace(tzinfo=BERLIN).astimezone(UTC) for day in SPANS[season]
    )
    step = timedelta(minutes=minutes)
    values = np.random.default_rng(1).integers(-5000, 300000, (last - first) // step) / 100
    return [Row(first + n * step, first + (n + 1) * step, v) for n, v in enumerate(values.tolist())]


def assert_reads(series, rows, unit):
    assert series.starts.tolist() == [row.utc.timestamp() for row in rows]
    assert series.ends.tolist() == [row.utc_end.timestamp() for row in rows]
    assert series.numbers.tolist() == [row.value for row in rows]
    assert (series.unit and series.unit.name) == unit


@pytest.mark.parametrize("season", SPANS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(tmp_path, name, season):
    layout = LAYOUTS[name]
    rows = made_up_rows(season, layout.minutes)
    orders = [rows] if name == "tennet" else [rows, rows[::-1]]
    for number, order in enumerate(orders):
        path = tmp_path / f"{number}.csv"
        path.write_text("\n".join([layout.head, *map(layout.line, order), layout.foot]), "utf-8")
        assert_reads(read_series(path, ReadOptions(**layout.options)), rows, layout.unit)


@pytest.mark.parametrize("season", SPANS)
def test_web_page_named_xls(tmp_path, season):
    rows = made_up_rows(season, 60)
    lines = [*NORD_POOL_OLD.split("\n"), *map(LAYOUTS["nord pool 2021"].line, rows)]
    body = "".join(f"<tr><td>{line.replace(';', '</td><td>')}</td></tr>" for line in lines)
    path = tmp_path / "elspot.xls"
    path.write_text(f"<html><body><table>{body}</table></body></html>".replace("\xa0", "&nbsp;"))
    assert_reads(read_series(path, ReadOptions(**LOCAL, column="DK1")), rows, "DKK/MWh")


@pytest.mark.parametrize("season", SPANS)
def test_workbook_with_a_heading_for_each_day(tmp_path, season):
    """ENTSO-E's workbooks give the date on a row of its own, above that day's intervals."""
    rows = made_up_rows(season, 60)
    book = openpyxl.Workbook()
    for line in (["Day-ahead Prices"], ["Day-ahead Prices [12.1.D]"]):
        book.active.append(line)
    book.active.append([f"{rows[0].start:%d.%m.%Y} 00:00 - {rows[-1].end:%d.%m.%Y} 00:00 - CET"])
    for row in rows:
        if row.period == 1:
            day = f"{row.start:%d.%m.%Y}"
            for line in (
                [],
                [day],
                ["MTU", "BZN|FR"],
                [None, "Day-ahead Price"],
                [None, "[EUR/MWh]"],
            ):
                book.active.append(line)
        book.active.append([f"{row.start:%H:%M} - {row.wall_end:%H:%M}", f"{row.value:.2f}"])
    book.save(tmp_path / "prices.xlsx")
    assert_reads(read_series(tmp_path / "prices.xlsx"), rows, "EUR/MWh")


@pytest.mark.parametrize("season", SPANS)
def test_workbook_with_typed_cells(tmp_path, season):
    rows = made_up_rows(season, 15)
    book = openpyxl.Workbook()
    book.active.append(["Read me: the data are on the next sheet."])
    sheet = book.create_sheet("data")
    sheet.append(["Date", "Time", "Output (kW)"])
    for row in rows:
        sheet.append([row.start.date(), row.start.time(), row.value])
    book.save(tmp_path / "meter.xlsx")
    assert_reads(read_series(tmp_path / "meter.xlsx", ReadOptions(**LOCAL)), rows, "kW")
