"""Co-simulation of electricity markets, virtual power plants and a distribution system operator."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vppcosim.cosim.conformance import check_actor
    from vppcosim.cosim.running import run
    from vppcosim.errors import InputError, RunError
    from vppcosim.results.reading import Results, open_run
    from vppcosim.scenario.loading import load_scenario
    from vppcosim.studies.comparison import compare
    from vppcosim.studies.sweep.running import sweep

__version__ = "0.1.0"
__all__ = [
    "InputError", "Results", "RunError", "check_actor", "compare", "load_scenario", "open_run",
    "run", "sweep",
]  # fmt: skip

# Imported on first use, so that `--help` answers at once.
_HOMES = {
    "InputError": "errors",
    "Results": "results.reading",
    "RunError": "errors",
    "check_actor": "cosim.conformance",
    "compare": "studies.comparison",
    "load_scenario": "scenario.loading",
    "open_run": "results.reading",
    "run": "cosim.running",
    "sweep": "studies.sweep.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vppcosim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"vppcosim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
