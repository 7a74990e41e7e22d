"""Finding the study's inputs in a data folder."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from vppcosim.errors import InputError
from vppcosim.series.choosing import listing
from vppcosim.series.reading import read_series
from vppcosim.series.settings import ReadOptions, Source
from vppcosim.series.text import words
from vppcosim.studies.irrigation import published
from vppcosim.studies.irrigation.settings import Role, StudySettings
from vppcosim.tariffs.reading import read_settings

SETTINGS_FILE = "irrigation.yaml"

_PAPERS_YEAR_FOLDER = "spain_2017"
_TABLES = {".csv", ".tsv", ".xlsx", ".parquet", ".xml", ".gz"}
_MOST_FILES = 50
_WORDS: dict[Role, set[str]] = {
    "price": {"price", "prices"},
    "wind": {"wind"},
    "solar": {"solar", "pv"},
    "hydro": {"hydro"},
}
_COLUMNS: dict[Role, tuple[str, ...]] = {  # the first that fits is taken
    "price": ("price",),
    "wind": ("wind_mw", "wind"),
    "solar": ("solar_mw", "solar", "pv"),
    "hydro": ("river", "hydro"),  # the system's plants sit on canals
}


def find_settings(folder: Path | None) -> StudySettings:
    """The folder's settings, with the tariff and the series that they leave open looked up."""
    if folder is None:
        return StudySettings()
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Name the folder of the data files.")
    if not _named(folder, "price") and not _yaml(folder, "irrigation"):
        inner = folder / _PAPERS_YEAR_FOLDER
        if inner.is_dir():
            settings = find_settings(inner)
            tariff = _yaml(folder, "tariff") or settings.tariff
            return settings.model_copy(update={"tariff": tariff})
    file = _yaml(folder, "irrigation")
    settings = read_settings(file, StudySettings) if file else StudySettings()
    tariff = folder / settings.tariff if settings.tariff else _yaml(folder, "tariff")
    series = {
        role: source.model_copy(update={"file": folder / source.file}) if source.file else source
        for role, source in settings.series.items()
    }
    taken = {source.file for source in series.values()}
    problems: list[str] = []
    for role in (role for role in _COLUMNS if role not in series):
        try:
            if found := _find(folder, role, taken):
                series[role] = found
        except InputError as error:
            way_out = (
                f"To choose, or to say how it is read, set `series.{role}` in {SETTINGS_FILE}."
            )
            problems += [f"{problem} {way_out}" for problem in error.problems]
    if not problems and "price" not in series:
        problems.append(
            f"{folder}: no file here has `price` in its name or in a column's header. Add one, or "
            f"set `series.price` in {SETTINGS_FILE}, if only to `{{synthetic: price}}`."
        )
    if problems:
        raise InputError(*problems)
    return settings.model_copy(update={"tariff": tariff, "series": series})


def year_of(price: Source | None, timezone: str) -> int:
    """The papers' year if the prices cover it, else the one year that they cover."""
    if price is None or price.file is None:
        return published.YEAR
    first, last = read_series(price.file, price).span

    def new_year(year: int) -> datetime:
        return datetime(year, 1, 1, tzinfo=ZoneInfo(timezone))

    years = range(first.year, last.year + 1)
    covered = [year for year in years if first <= new_year(year) and new_year(year + 1) <= last]
    if published.YEAR in covered:
        return published.YEAR
    if len(covered) == 1:
        return covered[0]
    raise InputError(
        f"{price.file}: the prices run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, "
        f"which covers {len(covered)} whole calendar years in {timezone}. The study needs one: "
        f"set `year` in {SETTINGS_FILE}, and for a year with hours missing also `fill`."
    )


def _find(folder: Path, role: Role, taken: set[Path | None]) -> Source | None:
    """The file named for the role, or else the one table with a column for it."""
    named = _named(folder, role)
    tables = [
        path
        for path in _entries(folder)
        if path.is_file() and path.suffix.lower() in _TABLES and path not in taken
    ]
    candidates = named or tables
    if len(candidates) > _MOST_FILES:
        raise InputError(
            f"{folder}: more than {_MOST_FILES} files may hold the {role} series. If each holds a "
            f"part of it, move them into a folder named {role}."
        )
    found = [Source(file=path, column=c) for path in candidates if (c := _column(path, role))]
    if named and (not found or len(named) > 1):
        found = [Source(file=path) for path in named]
    if len(found) > 1:
        names = listing(source.file.name for source in found if source.file)
        raise InputError(f"{folder}: several files may hold the {role} series: {names}.")
    for source in found:
        assert source.file is not None
        read_series(source.file, source)
    return found[0] if found else None


def _column(path: Path, role: Role) -> str | None:
    for column in _COLUMNS[role]:
        try:
            read_series(path, ReadOptions(column=column))
        except InputError as error:
            if "there is no column" not in str(error):
                raise
        else:
            return column
    return None


def _named(folder: Path, role: Role) -> list[Path]:
    return [
        path
        for path in _entries(folder)
        if _WORDS[role] & set(words(path.stem)) and path.suffix.lower() not in (".yaml", ".yml")
    ]


def _yaml(folder: Path, stem: str) -> Path | None:
    found = [p for p in _entries(folder) if p.name.lower() in (f"{stem}.yaml", f"{stem}.yml")]
    if len(found) > 1:
        raise InputError(f"{folder}: {listing(p.name for p in found)} are both here. Keep one.")
    return found[0] if found else None


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read: {error.strerror}.") from None
