"""The DSO: validates schedules, reconfigures, asks for relief, curtails."""

from vppcosim.dso.base import Dso
from vppcosim.dso.curtailment import Curtailment, CurtailmentProblem
from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.dso.relief import ReliefDso
from vppcosim.dso.search import Search
from vppcosim.dso.view import GridView

__all__ = [
    "Curtailment",
    "CurtailmentProblem",
    "Dso",
    "GridView",
    "Reconfiguration",
    "ReliefDso",
    "Search",
]
