"""A comparison as a page and as text."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from vppcosim.results.wording import counted, printable
from vppcosim.studies.base import StudyResult, StudyTable
from vppcosim.studies.comparison.wording import heading, name_and_unit, with_interval
from vppcosim.studies.sweep.design import label_text
from vppcosim.studies.sweep.variants import title_of

if TYPE_CHECKING:
    from vppcosim.studies.comparison import Comparison

_MOST_PRINTED_ROWS = 40


def page_of(comparison: "Comparison") -> StudyResult:
    baseline, figures = title_of({comparison.by: comparison.baseline}), {}
    for kpi in comparison.kpis:
        figures[f"{heading(kpi)}: mean over the seeds"] = comparison.figure(kpi)
        if comparison.differences["seeds"].any():
            caption = f"{heading(kpi)}: change from {baseline}, paired by seed"
            figures[caption] = comparison.figure(kpi, differences=True)
    return StudyResult(
        title=f"Comparison of {comparison.sample.name}",
        finding=_finding(comparison),
        summary={},
        tables=_tables(comparison),
        figures=figures,
        notes=_notes(comparison),
    )


def summary(comparison: "Comparison") -> str:
    def wrapped(text: str) -> str:
        return textwrap.fill(printable(text), 100, break_on_hyphens=False, break_long_words=False)

    parts = [wrapped(_finding(comparison))]
    for table in _tables(comparison).values():
        frame = table.frame.map(lambda cell: printable(str(cell))).rename(columns=printable)
        text = frame.to_string(index=False, max_rows=_MOST_PRINTED_ROWS)
        parts.append(f"{printable(table.caption)}\n{text}")
    return "\n\n".join([*parts, "\n".join(wrapped(f"Note: {n}") for n in _notes(comparison))])


def _tables(comparison: "Comparison") -> dict[str, StudyTable]:
    tables = {"means": StudyTable("Means over the seeds", _wide(comparison, comparison.means))}
    if not comparison.differences.empty:
        caption = f"Change from {title_of({comparison.by: comparison.baseline})}, paired by seed"
        changes = _wide(comparison, comparison.differences, signed=True)
        tables["differences"] = StudyTable(caption, changes)
    return tables


def _wide(comparison: "Comparison", frame: pd.DataFrame, signed: bool = False) -> pd.DataFrame:
    axes = comparison.sample.axes
    rows: dict[Any, dict[str, Any]] = {}
    for kpi in comparison.kpis:
        for row in frame[frame["kpi"] == kpi].to_dict("records"):
            labels = {axis: label_text(comparison.sample.level(axis, row)) for axis in axes}
            cells = rows.setdefault(tuple(labels.values()), labels | {"seeds": row["seeds"]})
            cells[heading(kpi)] = with_interval(row, signed)
    return pd.DataFrame(rows.values()).fillna("")


def _finding(comparison: "Comparison") -> str:
    sample = comparison.sample
    runs = sum(map(len, sample.values.values()))
    seeds = {seed for by_seed in sample.values.values() for seed in by_seed}
    extent = f"{counted(len(sample.values), 'variant')} and {counted(len(seeds), 'seed')}"
    opening = f"{counted(runs, 'run')} of {extent}"
    opening += f"; {sample.left_out:,} more did not finish." if sample.left_out else "."
    kpi, changes = comparison.kpis[0], comparison.differences
    rows = changes[(changes["kpi"] == kpi) & (changes["seeds"] > 0)].to_dict("records")
    if not rows:
        return opening
    name, unit = name_and_unit(kpi)

    def told(row: dict[str, Any]) -> str:
        title = title_of({axis: comparison.sample.level(axis, row) for axis in sample.axes})
        return f"{f'{with_interval(row, signed=True)} {unit}'.strip()} ({title})"

    ends = sorted(rows, key=lambda row: row["mean"])
    span = f"ranges from {told(ends[0])} to {told(ends[-1])}" if rows[1:] else f"is {told(rows[0])}"
    baseline = title_of({comparison.by: comparison.baseline})
    return f"{opening} Against {baseline}, the change in {name} {span}."


def _notes(comparison: "Comparison") -> tuple[str, ...]:
    notes = []
    means, changes = comparison.means, comparison.differences
    if (means["seeds"] > 1).any():
        notes.append(
            f"Error bars and ± are {100 * comparison.confidence:g} % confidence intervals of the "
            "mean (Student's t). They cover only what the seed draws, not the assumptions."
        )
        if not (means["sd"] > 0).any():
            notes.append("The seed changes nothing in these runs, so the intervals have no width.")
    pairs = changes.loc[changes["kpi"] == comparison.kpis[0], "seeds"]
    if (means["seeds"] == 1).any() or (pairs == 1).any():
        notes.append("A result from a single seed has no interval; run more seeds to get one.")
    if (pairs == 0).any():
        notes.append("A variant that shares no seed with its baseline has no paired difference.")
    profits = means.loc[means["kpi"] == "profit_eur", "mean"]
    if "profit_eur" in comparison.kpis and (profits < 0).any():
        notes.append("Profit counts the cost of serving a VPP's own demand, but no retail income.")
    return (*notes, *comparison.notes)
