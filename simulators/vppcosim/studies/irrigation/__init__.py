"""The irrigation VPP of Naval, Sánchez and Yusta, and of Naval and Yusta, for a whole year."""

from pathlib import Path

from vppcosim.studies.base import StudyResult


def study(data: Path | None, out: Path) -> StudyResult:
    from vppcosim.studies.irrigation.files import find_settings
    from vppcosim.studies.irrigation.inputs import build_case

    settings = find_settings(data)
    case = build_case(settings)

    from vppcosim.studies.irrigation.reporting import run_cases  # bad input need not wait for it

    return run_cases(case, settings)
