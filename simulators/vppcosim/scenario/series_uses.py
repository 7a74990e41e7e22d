"""Loads a scenario's series as the kinds that their users expect."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from vppcosim.errors import InputError
from vppcosim.grid.settings import NetworkSettings
from vppcosim.messages import DEFICIT_PRICE, IMBALANCE_PRICE, PRICE, SURPLUS_PRICE
from vppcosim.scenario.document import suggestion
from vppcosim.scenario.schema import Scenario
from vppcosim.series.data import SeriesData, SeriesKind
from vppcosim.series.loading import load_series
from vppcosim.series.settings import SeriesSettings

PRICES = (PRICE, "intraday_price", IMBALANCE_PRICE, SURPLUS_PRICE, DEFICIT_PRICE)
_BY_NAME: dict[str, SeriesKind] = {"wind": "wind", "solar": "solar", "load": "load", "heat": "heat"}
_OF_NET: dict[str, SeriesKind] = {"load": "load", "wind": "wind", "pv": "solar"}
_HIGHEST_LIKELY_FACTOR, _LOWEST_LIKELY_PEAK = 5.0, 0.005


@dataclass(frozen=True)
class Use:
    series: str
    key: str
    """The dotted key of what needs the series."""
    kind: SeriesKind = "other"
    is_factor: bool = False
    """Whether the values multiply a rated power."""


def network_uses(network: NetworkSettings) -> list[Use]:
    named = network.profiles.model_dump(exclude={"overrides"})
    uses = [(name, element, element) for element, name in named.items()]
    uses += [(each.profile, "overrides", each.element) for each in network.profiles.overrides]
    return [
        Use(name, f"network.profiles.{key}", _OF_NET.get(element, "other"), is_factor=True)
        for name, key, element in uses
        if name
    ]


class LoadedSeries:
    def __init__(self, scenario: Scenario, uses: Iterable[Use], history_days: int) -> None:
        self.series: dict[str, SeriesData] = {}
        self.problems: list[str] = []
        self.notes: list[str] = []
        self._scenario = scenario
        self._uses: dict[str, list[Use]] = {}
        for use in uses:
            self._uses.setdefault(use.series, []).append(use)
        for name, settings in scenario.series.items():
            of_kind = settings.model_copy(update={"kind": self._kind(name, settings)})
            try:
                series = load_series(name, of_kind, scenario.clock, scenario.seed, history_days)
            except InputError as error:
                self.problems += error.problems
            else:
                self.series[name] = series
                self._check_use(name, series)

    def _kind(self, name: str, settings: SeriesSettings) -> SeriesKind:
        if settings.kind:
            return settings.kind
        uses = [use for use in self._uses.get(name, ()) if use.kind != "other"]
        wanted: dict[SeriesKind, str] = {use.kind: use.key for use in uses}
        if name in PRICES:
            wanted["price"] = "the market"
        own = settings.synthetic.kind if settings.synthetic else None
        if own:
            wanted.setdefault(own, "its generator")
        if len(wanted) > 1 and set(wanted) != {"load", "heat"}:
            users = " and ".join(f"as {kind} by {key}" for kind, key in wanted.items())
            self.problems.append(
                f"series.{name}: it is taken {users}; give each its own series, or set `kind`"
            )
        return own or next(iter(wanted), _BY_NAME.get(name, "other"))

    def _check_use(self, name: str, series: SeriesData) -> None:
        if name not in self._uses and name not in PRICES:
            self.notes.append(f"series.{name} is followed by no unit and asked for by no actor")
        highest = series.actual_at(range(self._scenario.clock.steps)).max()
        factors = [use for use in self._uses.get(name, ()) if use.is_factor]
        if factors and highest > _HIGHEST_LIKELY_FACTOR:
            self.notes.append(
                f"series.{name} reaches {highest:.6g}, and multiplies the rated power of "
                f"{factors[0].key}; if it is not per unit yet, set `per_unit_of`"
            )
        elif factors and 0 < highest < _LOWEST_LIKELY_PEAK:
            self.notes.append(
                f"series.{name} reaches only {highest:.3g} of the rated power of "
                f"{factors[0].key}; check its unit, and that `per_unit_of` is in MW"
            )

    def missing(self, provided: Mapping[str, SeriesData]) -> list[str]:
        """A problem for each series that is needed and that neither the file nor others give."""
        problems = []
        for name, uses in self._uses.items():
            if name not in self._scenario.series and name not in provided:
                hint = suggestion(name, self._scenario.series, "")
                others = len({use.key for use in uses}) - 1
                problems.append(
                    f"{uses[0].key}: this{f' (and {others} more)' if others else ''} needs the "
                    f"series {name!r}; add it under `series`"
                    + (f", or {hint}" if hint.endswith("?") else "")
                )
        return problems
