"""Self-contained HTML reports of runs and studies. `figures` has a run's figures for Python."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vppcosim.results.report.style import COLOURS, plain, styled

if TYPE_CHECKING:
    from vppcosim.results.reading import Day, Results
    from vppcosim.studies.base import StudyResult

__all__ = ["COLOURS", "plain", "styled", "write_report", "write_study_report"]


def write_report(results: "Results", days: Sequence["Day"] = ()) -> Path:
    """Writes report.html into a run's folder. `days` replaces its own choice of days to show."""
    from vppcosim.results.report.run_page import run_page

    return run_page(results, days).write(results.path)


def write_study_report(result: "StudyResult", folder: Path) -> Path:
    """Writes report.html for a study, a sweep or a comparison."""
    from vppcosim.results.report.study_page import study_page

    return study_page(result).write(Path(folder))
