"""The settings of the optimising VPP."""

from typing import Annotated, Literal

from pydantic import Field

from vppcosim.messages import PRICE
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.plugins import Choice, choice_of
from vppcosim.settings import Settings
from vppcosim.vpp.network import OwnNetwork
from vppcosim.vpp.strategy import Strategy

DEAREST_EUR_MWH = 200.0  # above the running cost of any usual unit


class ReliefSettings(Settings):
    """How the VPP answers a relief request."""

    enabled: bool = True
    """Off, it ignores requests and leaves the DSO to curtail."""
    fixed_power_factor: bool = False
    """Moves only active power, at each unit's normal power factor: equation (8)."""
    spill: bool = False
    """Whether it spills its own wind and solar output where nothing else is enough."""
    change_eur_mwh: float = Field(default=1.0, ge=0, le=100)
    """A planning cost on moving a unit on the grid, so that none moves without need."""
    reactive_eur_mvarh: float = Field(default=20.0, ge=0, le=1e4)
    """The same for reactive power."""


class OptimisingSettings(Settings):
    """The VPP of Koraki and Strunz."""

    strategy: Annotated[Choice, choice_of(Strategy)] = Choice(use="stochastic")
    """How it bids day-ahead: `stochastic`, `deterministic` or `gomes`."""
    intraday: Literal["balance", "profit"] = "balance"
    """Its aim in intraday markets and sessions: to trade as little as it can, or to earn most."""
    intraday_price: str = PRICE
    """The series whose forecast it expects to trade at when it seeks `profit`."""
    penalty_eur_mwh: float = Field(default=200.0, ge=0.01, le=1e5)
    """The penalty factor on imbalances, (19). Nobody pays it. Keep it above every unit's running
    cost: a dearer unit is turned down, and its output bought instead. Assumed."""
    relief: ReliefSettings = ReliefSettings()
    """How it answers relief requests."""
    network: OwnNetwork | None = None
    """A network of its own, whose limits its plans respect."""
    pooling: bool = True
    """Whether like units are planned as one at day-ahead and session gates, which is faster."""
    solver: SolverSettings = SolverSettings()
    """The solver: a name, or a section."""

    @property
    def dearest_eur_mwh(self) -> float:
        """The scale of the planning weights that must outrank every real cost."""
        return max(self.penalty_eur_mwh, DEAREST_EUR_MWH)
