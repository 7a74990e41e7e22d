"""Getting a pandapower net from a file, from `pandapower.networks` or from SimBench."""

import difflib
import inspect
import json
import random
import zipfile
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.io_utils import from_dict_of_dfs

from vppcosim.errors import InputError
from vppcosim.grid.characteristics import fix_impedances
from vppcosim.grid.lookup import Net, listed
from vppcosim.grid.quiet import quietly
from vppcosim.grid.screening import MAX_DEPTH, screened
from vppcosim.grid.settings import NetworkSettings
from vppcosim.series.text import read_text

MAX_FILE_MB = 200
MAX_BUSES = 50_000

_RESAVE = "Open it in the pandapower that wrote it, and save it with pandapower.to_json"
# pandapower would build Python objects from the text in these columns.
_OBJECT_COLUMNS = ["object", "recycle", "q_max_characteristic", "q_min_characteristic"]


def load_net(settings: NetworkSettings) -> Net:
    with quietly():
        if settings.file:
            net = _from_file(Path(settings.file))
        elif settings.name:
            net = _from_name(settings.name, settings.arguments)
        else:
            net = _from_simbench(settings.source)
    if len(net.bus) > MAX_BUSES:
        raise InputError(
            f"{settings.source}: {len(net.bus):,} buses are more than the limit of {MAX_BUSES:,}; "
            "cut out the area of interest with pandapower.toolbox.select_subnet"
        )
    return net


def _from_file(path: Path) -> Net:
    try:
        _check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check network.file") from error
    if head.startswith(b"\x80") or path.suffix.lower() in (".p", ".pkl", ".pickle"):
        raise InputError(f"{path}: pickles are refused, since reading one runs code. {_RESAVE}")
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is the old Excel format; save it as .xlsx")
    try:
        net = _from_excel(path) if head.startswith(b"PK") else _from_json(path)
        _convert(net)
    except InputError:
        raise
    except Exception as error:  # pandapower's readers raise every kind
        raise InputError(
            f"{path}: cannot be read as a pandapower net: {describe(error)}. {_RESAVE}"
        ) from error
    return net


def _convert(net: Net) -> None:
    """Brings a net to today's format. That fails on the controllers that the screen has emptied."""
    controllers = net.controller
    fix_impedances(net)
    net.controller = controllers.iloc[:0].assign(object=None)
    pp.convert_format(net, drop_invalid_geodata=True)
    net.controller = net.controller.reindex(controllers.index)


def describe(error: Exception) -> str:
    text = str(error)[:300].rstrip(".")
    return text if type(error) is ValueError else f"{type(error).__name__}: {text}"


def _check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_MB * 1e6:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is more than the limit of {MAX_FILE_MB} MB for a grid; "
            "save it without results and profiles"
        )


def _from_json(path: Path) -> Net:
    try:
        document = json.loads(read_text(path))
    except RecursionError:
        raise ValueError(f"it is nested more than {MAX_DEPTH} levels deep") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "A grid file is written by pandapower.to_json or pandapower.to_excel"
        ) from error
    net = pp.from_json_string(json.dumps(screened(document)))
    if not isinstance(net, pp.pandapowerNet):
        raise ValueError("it is JSON, but holds no net")
    # The screen has emptied the tables of coordinates that were saved as geopandas frames.
    for key in ("bus_geodata", "line_geodata"):
        if key in net and net[key] is None:
            del net[key]
    return net


def _from_excel(path: Path) -> Net:
    with zipfile.ZipFile(path) as archive:
        _check_size(path, sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file:
        sheets = pd.read_excel(file, sheet_name=None, index_col=0, engine="openpyxl")
    if "bus" not in sheets:
        raise ValueError("the workbook has no sheet named 'bus'")
    for name, sheet in sheets.items():
        sheet = _without_blank_rows(sheet)
        _check_flags(path, name, sheet)
        sheets[name] = sheet = sheet.drop(columns=_OBJECT_COLUMNS, errors="ignore")
        if "geo" in sheet:
            sheet["geo"] = sheet["geo"].map(_screened_text, na_action="ignore")
    # pandapower 3 fails on the sheets in which version 2 kept coordinates.
    sheets.pop("line_geodata", None)
    coordinates = sheets.pop("bus_geodata", None)
    if "dtypes" in sheets:
        sheets["dtypes"] = sheets["dtypes"][sheets["dtypes"]["element"].isin(list(sheets))]
    net = from_dict_of_dfs(sheets)
    if coordinates is not None:
        net["bus_geodata"] = coordinates
    return net


def _without_blank_rows(sheet: pd.DataFrame) -> pd.DataFrame:
    blank = sheet.index.isna() & sheet.isna().all(axis="columns").to_numpy()
    if not blank.any():
        return sheet
    sheet = sheet[~blank]
    return sheet.set_axis(pd.Index(sheet.index.to_series().convert_dtypes().tolist()))


def _check_flags(path: Path, name: str, sheet: pd.DataFrame) -> None:
    """pandapower would take any text, and an empty cell, as true."""
    for column in sheet.columns.intersection(["in_service", "closed"]):
        if len(wrong := sheet[column][[value not in (0, 1) for value in sheet[column]]]):
            raise InputError(
                f"{path}: {name} {listed(wrong.index)}: {column} is {listed(map(repr, wrong))}; "
                "enter TRUE or FALSE"
            )


def _screened_text(text: Any) -> str:
    return json.dumps(screened(json.loads(text)))


def _from_name(name: str, arguments: dict[str, Any]) -> Net:
    import pandapower.networks as networks

    makers = {
        key: maker
        for key, maker in inspect.getmembers(networks, inspect.isfunction)
        if maker.__module__.startswith("pandapower.networks") and not key.startswith("_")
    }
    if name not in makers:
        close = [key for key in makers if name.lower() in key.lower()][:5]
        close = close or difflib.get_close_matches(name, makers, n=3)
        hint = f"did you mean {' or '.join(close)}?" if close else "for a file, use network.file"
        raise InputError(f"network.name: pandapower.networks has no {name!r}; {hint}")
    parameters = inspect.signature(makers[name]).parameters.values()
    known = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
    if unknown := [key for key in arguments if key not in known]:
        raise InputError(
            f"network.arguments: {name} has no argument {unknown[0]!r}; "
            f"it takes {', '.join(known) or 'none'}"
        )
    state = random.getstate()
    random.seed(0)  # the Kerber nets draw their cable types
    try:
        net = makers[name](**arguments)
    except Exception as error:
        raise InputError(
            f"network.name: {name} failed ({describe(error)}); check network.arguments"
        ) from error
    finally:
        random.setstate(state)
    if not isinstance(net, pp.pandapowerNet):
        raise InputError(f"network.name: {name} does not give one net; choose another")
    return net


def _from_simbench(code: str) -> Net:
    try:
        import simbench
    except ImportError as error:
        raise InputError(
            "network.simbench needs the simbench package: pip install 'vppcosim[simbench]'"
        ) from error
    codes = simbench.collect_all_simbench_codes()
    if code not in codes:
        close = difflib.get_close_matches(code, codes, n=3) or ["1-MV-rural--2-sw"]
        raise InputError(
            f"network.simbench: {code!r} is no SimBench code; try {' or '.join(close)}"
        )
    return simbench.get_simbench_net(code)
