"""The page of a run."""

from typing import TYPE_CHECKING

from vppcosim.results.report.page import Bullets, Page, Section, Table

if TYPE_CHECKING:
    from vppcosim.results.reading import Results


def run_page(results: "Results") -> Page:
    rows = [(name, f"{value:,.2f}") for name, value in results.kpis.items()]
    return Page(
        title=results.facts.name,
        finding=f"{results.days_done} of {results.facts.clock.days} days were simulated.",
        opening=[Bullets("Inputs and assumptions", results.facts.notes)],
        sections=[Section("Key figures", [Table("All", ("name", "value"), rows, (False, True))])],
    )
