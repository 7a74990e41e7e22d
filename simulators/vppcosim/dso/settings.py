"""The `dso` section of a scenario."""

from typing import Annotated, Literal

from pydantic import Field

from vppcosim.dso.curtailment import Curtailment
from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.plugins import Choice, choice_of
from vppcosim.settings import Settings


class ReliefSettings(Settings):
    """A DSO that reconfigures, then asks VPPs for relief, then curtails."""

    reconfiguration: Annotated[Choice, choice_of(Reconfiguration)] = Choice(use="fewest_operations")
    """The rule for switching: `fewest_operations`, `least_losses`, `none`, or your own."""
    curtailment: Annotated[Choice, choice_of(Curtailment)] = Choice(use="least")
    """The rule for the last resort: `least`, `pro_rata`, or your own."""
    margin: float = Field(default=0, ge=0, le=0.5)
    """The share of each branch's limit that is kept free against forecast errors."""
    margin_pu: float = Field(default=0, ge=0, le=0.1)
    """How far inside each end of the voltage band the DSO stays."""
    max_rounds: int = Field(default=10, ge=0, le=40)
    """The most rounds of relief requests in one step."""
    nearly_binding: float = Field(default=0.1, ge=0, le=1)
    """Requests also guard branches within this share of their limit, and voltages within this
    share of 0.1 pu."""
    max_constraints: int = Field(default=20, ge=1, le=500)
    """The most limits that one round adds to a request."""
    min_sensitivity: float = Field(default=0.05, gt=0, le=1)
    """A VPP is asked only if one of its buses has this share of the most effective bus's effect."""
    relief_price_eur_mwh: float = Field(default=40, ge=0)
    """What the DSO pays for metered relief. An assumption."""
    curtailment_price_eur_mwh: float = Field(default=80, ge=0)
    """What the DSO pays an owner for energy that its caps held back. An assumption."""
    baseline: Literal["schedule", "own"] = "schedule"
    """What relief is measured against: the VPP's first `schedule`, or the DSO's `own` baseline,
    which is its forecast for weather and demand, and for other units their latest reading in a step
    without a request."""
