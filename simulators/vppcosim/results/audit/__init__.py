"""Checks a run again from its folder alone, sharing no physics with the actors or the recorder."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.audit.day import Day, IncompleteError
from vppcosim.results.audit.findings import Audit, Finding
from vppcosim.results.audit.money import check_money
from vppcosim.results.audit.totals import Totals
from vppcosim.results.audit.units import UnitChecks

if TYPE_CHECKING:
    from vppcosim.results.audit.grid import GridChecks
    from vppcosim.results.reading import Results

__all__ = ["Audit", "Finding", "audit"]


def audit(results: "Results", on_day: Callable[[], object] | None = None) -> Audit:
    """Goes through the finished days one by one, and calls `on_day` after each."""
    report = Audit(results.facts.clock)
    _check_folder(results, report)
    grid = _grid_checks(results, report)
    units, totals = UnitChecks(results.facts, report), Totals(results.facts)
    is_whole = results.info["status"] == "finished"
    for index in range(results.days_done):
        try:
            day = Day(results, index, report)
        except IncompleteError:
            report.count("incomplete days were not checked any further")
            units.lose_track()
            is_whole = False
        else:
            units.check(day)
            check_money(day)
            totals.add(day)
            if grid:
                grid.check(day)
        if on_day:
            on_day()
    if is_whole:
        totals.check(results, report)
    return report


def _check_folder(results: "Results", report: Audit) -> None:
    clock, status = results.facts.clock, results.info["status"]
    done = results.info["days_done"]
    report.tally("completeness", 1)
    if status != "finished" or done != clock.days:
        text = f"the run's status is {status}, with {done} of {clock.days} days done"
        report.fail("completeness", layout.INFO, text)
        return
    if not (results.path / layout.SCENARIO).is_file():
        report.fail("completeness", layout.SCENARIO, "the file is missing")
    for table in layout.TABLES:
        own = {layout.day_file(results.path, table, clock.date_of(d)) for d in range(clock.days)}
        for file in sorted({*(results.path / table).glob("[!._]*")} - own):
            text = "is no day of this run, but pandas.read_parquet would read it"
            report.fail("completeness", table, text, element=file.name)


def _grid_checks(results: "Results", report: Audit) -> "GridChecks | None":
    if results.facts.grid is None:
        return None
    from vppcosim.results.audit.grid import GridChecks

    try:
        return GridChecks(results.facts.grid, results.path / layout.NETWORK)
    except InputError as error:
        report.fail("completeness", layout.NETWORK, str(error))
        return None
