"""Every message of the sequence diagram.

Generation and selling are positive. A `step` is a delivery step as the clock counts them.
"""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field, JsonValue

from vppcosim.settings import Record

SCHEMA_VERSION = 1

DAY_AHEAD = "day_ahead"
INTRADAY = "intraday"
IMBALANCE = "imbalance"
PRICE = "price"  # the series, and so the forecast profile, of the day-ahead price
IMBALANCE_PRICE = "imbalance_price"  # a series with one price for both directions
SURPLUS_PRICE, DEFICIT_PRICE = "surplus_price", "deficit_price"
SURPLUS_DISCOUNT, DEFICIT_PREMIUM = "surplus_discount", "deficit_premium"  # against `price`
# A VPP may subscribe to these whether or not the scenario has such series.
IMBALANCE_PROFILES = (SURPLUS_PRICE, DEFICIT_PRICE, SURPLUS_DISCOUNT, DEFICIT_PREMIUM)
THIRD_PARTY = "third_party"  # owns the units that belong to no VPP

type Profiles = dict[str, tuple[float, ...]]
type Quantity = Literal["flow_mw", "loading_percent", "vm_pu"]
type Outcome = Literal[
    "accepted", "reconfigured", "relieved", "curtailed", "unresolved", "diverged"
]


class Gate(Record):
    """Clock to forecaster: a market is about to close."""

    kind: Literal["Gate"] = "Gate"
    market: str
    """`day_ahead`, `intraday` (every step), or `intraday_NAME` for a session."""
    first_step: int
    steps: int
    """How many steps are traded. 0 where the 15-minute market is switched off."""
    horizon: int
    """How many steps are forecast and planned, from `first_step`."""
    product_steps: int = 1
    """Length of one product: 1 for quarter-hours, 4 for hours, counted from `first_step`."""
    known_steps: int
    """Steps before this one are over. Nothing that happens later may inform a decision."""

    @property
    def planned(self) -> range:
        return range(self.first_step, self.first_step + self.horizon)


class Case(Record):
    """One way that some of the series may turn out."""

    probability: float = Field(gt=0, le=1)
    profiles: Profiles


class Forecast(Record):
    """Forecaster to VPPs, and at intraday gates to the DSO. Profiles span the gate's horizon."""

    kind: Literal["Forecast"] = "Forecast"
    gate: Gate
    profiles: Profiles
    """The point forecast of each series."""
    uncertainties: dict[str, tuple[Case, ...]] = Field(default_factory=dict)
    """Independent sources of uncertainty, such as `wind` and `solar`, each with its cases."""

    def scenarios(self) -> Iterator[Case]:
        """Every combination of cases, with the point forecast for the series that they omit."""
        for cases in itertools.product(*self.uncertainties.values()):
            profiles = dict(self.profiles)
            for case in cases:
                profiles.update(case.profiles)
            yield Case(probability=math.prod(c.probability for c in cases), profiles=profiles)

    def only(self, names: Collection[str]) -> "Forecast":
        """The part of this forecast that concerns the named series."""

        def kept(profiles: Profiles) -> Profiles:
            return {name: values for name, values in profiles.items() if name in names}

        uncertainties = {
            source: tuple(Case(probability=c.probability, profiles=kept(c.profiles)) for c in cases)
            for source, cases in self.uncertainties.items()
            if any(kept(case.profiles) for case in cases)
        }
        return Forecast(gate=self.gate, profiles=kept(self.profiles), uncertainties=uncertainties)


class Order(Record):
    """A divisible order for one product. Several for one product form a bid curve."""

    step: int
    """The product's first step."""
    mw: float
    """Positive sells, negative buys."""
    limit_eur_mwh: float | None = None
    """The worst acceptable price. Null takes any."""


class BlockOrder(Record):
    """An all-or-nothing order over consecutive products."""

    step: int
    mw: tuple[float, ...] = Field(min_length=1)
    """The power in each product from `step` on, all of one sign."""
    limit_eur_mwh: float
    """The worst acceptable volume-weighted mean price."""


class Bid(Record):
    """VPP to market. Every VPP sends one at every gate, if only an empty one."""

    kind: Literal["Bid"] = "Bid"
    participant: str
    gate: Gate
    orders: tuple[Order, ...] = ()
    blocks: tuple[BlockOrder, ...] = ()


class Trade(Record):
    """Energy that changes hands in one step. An hourly product gives four of these."""

    step: int
    participant: str
    mwh: float
    price_eur_mwh: float


class MarketResult(Record):
    """Market to VPP. The trades of each step add up to zero; a VPP is shown only its own."""

    kind: Literal["MarketResult"] = "MarketResult"
    gate: Gate
    prices_eur_mwh: tuple[float | None, ...]
    """The clearing price of each traded step; null where there is none."""
    trades: tuple[Trade, ...]


class Setpoint(Record):
    """What one unit is to do in one step. For weather and demand, what it is expected to do."""

    p_mw: float = 0.0
    q_mvar: float = 0.0
    heat_mw: float = 0.0
    spill: bool = False
    """Holds a renewable unit at `p_mw`. Otherwise it feeds in all that is available."""
    controls: dict[str, float] = Field(default_factory=dict)
    """Further decisions that a kind of unit understands."""


class FlexibilityOffer(Record):
    """One divisible step of change in a VPP's active power at a bus, from its schedule."""

    bus: int
    mw: float
    """Positive feeds in more or draws less. Steps in one direction add up."""
    price_eur_mwh: float
    """The least that the VPP asks for each MWh of change."""


class Schedule(Record):
    """VPP to DSO: what its units on the grid would do in the step under validation."""

    kind: Literal["Schedule"] = "Schedule"
    vpp: str
    step: int
    setpoints: dict[str, Setpoint]
    outlook_mw: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    """The power that units plan for the later steps of the horizon, from `step + 1`."""
    offers: tuple[FlexibilityOffer, ...] = ()
    """The answer to a request's `tender`."""


class GridConstraint(Record):
    """The flow-change constraint (7) for one limit, as an inequality.

    The sum over buses of `a_p` times the change in P and `a_q` times the change in Q, counted
    from the receiver's latest schedule, is to stay between `min_change` and `max_change`.
    """

    step: int
    element: str
    """`line`, `trafo`, `trafo3w` or `bus`."""
    index: int
    quantity: Quantity
    value: float
    limit: float
    a_p: dict[int, float]
    """The quantity's derivative by the active power injected at each bus, per MW."""
    a_q: dict[int, float]
    min_change: float | None = None
    max_change: float | None = None
    worth_eur_mwh: float | None = Field(default=None, ge=0)
    """The most to spend on keeping it, for each MWh at the most effective bus. Null: anything."""


class ReliefRequest(Record):
    """DSO to VPP: reschedule within these constraints, which replace those of earlier rounds."""

    kind: Literal["ReliefRequest"] = "ReliefRequest"
    vpp: str
    step: int
    round: int = Field(ge=1)
    constraints: tuple[GridConstraint, ...]
    tender: dict[int, Literal["up", "down"]] = Field(default_factory=dict)
    """In a flexibility market: the buses and directions for which offers are invited."""
    awards_mw: dict[int, float] = Field(default_factory=dict)
    """In a flexibility market: the change bought at each bus, from the first schedule."""


class Violation(Record):
    element: str
    index: int
    quantity: Quantity
    value: float
    limit: float


class Switching(Record):
    """A departure from the normal state: switches, and lines that are declared switchable."""

    switches: dict[int, bool] = Field(default_factory=dict)
    """Whether each switch is closed."""
    lines: dict[int, bool] = Field(default_factory=dict)
    """Whether each line is in service."""


class Trial(Record):
    """A switch state that the DSO tried, and what was wrong with it."""

    switching: Switching
    violations: tuple[Violation, ...]
    diverged: bool = False


class Cap(Record):
    """A curtailment order for one unit."""

    p_max_mw: float | None = Field(default=None, ge=0)
    """The most that it may feed in."""
    p_min_mw: float | None = Field(default=None, le=0)
    """The most that it may draw, as a negative number."""

    @property
    def disconnects(self) -> bool:
        """A cap of zero both ways takes the unit off the grid, reactive power included."""
        return self.p_max_mw == 0 and self.p_min_mw == 0

    def clip(self, p_mw: float) -> float:
        lowest = -math.inf if self.p_min_mw is None else self.p_min_mw
        return max(lowest, p_mw if self.p_max_mw is None else min(p_mw, self.p_max_mw))


class Acceptance(Record):
    """DSO to VPPs and plant: the last word on a step. A VPP is shown only its own caps."""

    kind: Literal["Acceptance"] = "Acceptance"
    step: int
    outcome: Outcome = "accepted"
    switching: Switching = Switching()
    caps: dict[str, Cap] = Field(default_factory=dict)
    trials: tuple[Trial, ...] = ()
    """The switch states tried for a congested step, the normal one first."""


class Dispatch(Record):
    """VPP to plant: the set-points of all its units."""

    kind: Literal["Dispatch"] = "Dispatch"
    vpp: str
    step: int
    setpoints: dict[str, Setpoint]


class Delivery(Record):
    """Clock to plant: a step is over."""

    kind: Literal["Delivery"] = "Delivery"
    step: int


class Reading(Record):
    """What one unit really did in one step."""

    p_mw: float = 0.0
    q_mvar: float = 0.0
    heat_mw: float = 0.0
    available_mw: float | None = None
    """What the weather offered a renewable unit."""
    curtailed_mw: float = 0.0
    """Output spilled or held back, whoever chose it."""
    ordered_mw: float = 0.0
    """Output or demand held back by the DSO's cap."""
    cost_eur: float = 0.0
    """Fuel, wear and fees. Only the owner is told."""
    state: dict[str, float] = Field(default_factory=dict)
    """The unit's state at the step's end, such as `energy_mwh`. Only the owner is told."""


class MeterReadings(Record):
    """Plant to VPPs (their own units), DSO (units on the grid) and market (the totals)."""

    kind: Literal["MeterReadings"] = "MeterReadings"
    step: int
    units: dict[str, Reading] = Field(default_factory=dict)
    totals_mwh: dict[str, float] = Field(default_factory=dict)
    """Net energy by VPP."""


class Payment(Record):
    payer: str
    payee: str
    reason: str
    """`relief` and `curtailment` count towards the KPIs of those names."""
    eur: float
    mwh: float = 0.0
    """The energy paid for, where there is any."""


class Settlement(Record):
    """Market or DSO to the recorder, in answer to each step's meter readings."""

    kind: Literal["Settlement"] = "Settlement"
    step: int
    imbalances: tuple[Trade, ...] = ()
    """From the market: each VPP's metered less its traded energy, and the counterpart."""
    payments: tuple[Payment, ...] = ()
    """Payments other than for trades, which are booked from the trades themselves."""


class Solve(Record):
    """Any actor to the recorder: how an optimisation or a power flow went."""

    kind: Literal["Solve"] = "Solve"
    step: int
    problem: str
    status: str
    seconds: float
    gap: float | None = None
    """How far from the optimum the solution may be, relative to its objective."""


class SaveState(Record):
    """Clock to every actor: a day is over."""

    kind: Literal["SaveState"] = "SaveState"
    step: int


class SavedState(Record):
    """Any actor to the recorder: all that it needs to go on from here."""

    kind: Literal["SavedState"] = "SavedState"
    step: int
    resumable: bool
    state: JsonValue = None


class Failure(Record):
    """Any actor to the recorder: it cannot go on. This ends the run."""

    kind: Literal["Failure"] = "Failure"
    cause: str
    traceback: str = ""


type Message = (
    Gate | Forecast | Bid | MarketResult | Schedule | ReliefRequest | Acceptance | Dispatch
    | Delivery | MeterReadings | Settlement | Solve | SaveState | SavedState | Failure
)  # fmt: skip
