"""`vppcosim inspect`: shows how a series file is read."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vppcosim.errors import InputError

if TYPE_CHECKING:
    from vppcosim.series.result import FileSeries


def _option(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(help="A series file, or a folder of daily ones.")],
    column: Annotated[str | None, _option("Its header, or any unique part.", "NAME")] = None,
    timezone: Annotated[str | None, _option("The zone of times without an offset.", "ZONE")] = None,
    unit: Annotated[str | None, _option("Overrides the header's unit.", "TEXT")] = None,
    decimal: Annotated[str | None, _option("The decimal mark: '.' or ','.", "MARK")] = None,
    date_order: Annotated[str | None, _option("dmy, mdy or ymd.", "ORDER")] = None,
    time_column: Annotated[str | None, _option("The column of times.", "NAME")] = None,
    time_marks: Annotated[str | None, _option("An interval's start or end.", "WHICH")] = None,
    ignore_offsets: Annotated[
        bool, typer.Option("--ignore-offsets", help="Go by the wall clock of --timezone.")
    ] = False,
    sheet: Annotated[str | None, _option("The sheet of a workbook.", "NAME")] = None,
    where: Annotated[list[str] | None, _option("Keep only such rows.", "COLUMN=TEXT")] = None,
    duplicates: Annotated[str | None, _option("Keep the first, last or mean.", "WHICH")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
) -> None:
    """Show how a series file is read. Each option is also a setting of a scenario's series."""
    from pydantic import ValidationError

    from vppcosim.series.reading import read_series
    from vppcosim.series.settings import ReadOptions
    from vppcosim.series.text import quote

    for condition in where or ():
        if "=" not in condition:
            raise InputError(f"--where: {quote(condition)} has no '='. Write it as Area=DE-LU.")
    given = {
        "column": column,
        "timezone": timezone,
        "unit": unit,
        "decimal": decimal,
        "date_order": date_order,
        "time_column": time_column,
        "time_marks": time_marks,
        "ignore_offsets": ignore_offsets,
        "sheet": sheet,
        "where": dict(condition.split("=", 1) for condition in where or ()),
        "duplicates": duplicates,
    }

    def as_flags(problem: str) -> str:
        return re.sub(f"`({'|'.join(given)})`", lambda m: "--" + m[1].replace("_", "-"), problem)

    try:
        facts = _facts(read_series(file, ReadOptions.model_validate(given)))
    except ValidationError as error:
        problems = (
            f"`{e['loc'][0]}` {quote(e['input'])}: {e['msg'].removeprefix('Value error, ')}."
            for e in error.errors()
        )
        raise InputError(*map(as_flags, problems)) from None
    except InputError as error:
        raise InputError(*map(as_flags, error.problems)) from None
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
        return
    notes = [("note", as_flags(note)) for note in facts.pop("notes")]
    for key, value in [*facts.items(), *notes]:
        text = f"{value:.8g}" if isinstance(value, float) else str("-" if value is None else value)
        typer.echo(f"{key:<16}" + "".join(c if c.isprintable() else "?" for c in text))


def _mean_over_time(series: "FileSeries") -> float:
    values, lengths = series.converted(), series.ends - series.starts
    return float((values * lengths).sum() / lengths[values.notna()].sum())


def _facts(series: "FileSeries") -> dict[str, Any]:
    values, unit, step = series.values, series.unit, series.step_minutes
    notes = list(series.notes)
    absent = (series.starts[1:] - series.ends[:-1]).sum() / 60 / step
    if absent:
        after = (series.starts[1:] > series.ends[:-1]).argmax()
        notes.append(f"Rows are absent, first after {values.index[after]:%Y-%m-%d %H:%M} UTC.")
    lengths, resolution = series.ends - series.starts, 60 * step
    if (lengths >= 2 * resolution).any() or (2 * lengths <= resolution).any():
        notes.append(
            f"Intervals last from {lengths.min() / 60:g} to {lengths.max() / 60:g} minutes."
        )
    run_unit = None
    if unit is None:
        notes.append("No unit is stated: a run takes the numbers as MW, EUR/MWh or per unit.")
    elif unit.quantity == "price" and unit.currency != "EUR":
        notes.append("The prices are not in EUR: a run needs `eur_per_currency`.")
    else:
        run_unit = {"price": "EUR/MWh", "power": "MW", "energy": "MW", "ratio": "pu"}.get(
            unit.quantity
        )
    return {
        "column": series.column,
        "timezone": series.timezone,
        "rows": len(values),
        "missing": int(values.isna().sum()),
        "absent_steps": round(absent),
        "first": f"{values.index[0]:%Y-%m-%dT%H:%M:%SZ}",
        "last": f"{values.index[-1]:%Y-%m-%dT%H:%M:%SZ}",
        "step_minutes": int(step) if step.is_integer() else step,
        "unit": unit.name if unit else None,
        "mean": float(values.mean()),
        "min": float(values.min()),
        "max": float(values.max()),
        "unit_in_runs": run_unit,
        "mean_in_runs": _mean_over_time(series) if run_unit else None,
        "notes": notes,
    }
