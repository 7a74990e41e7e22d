"""The default forecaster. It uses nothing from after a gate's closure."""

from functools import lru_cache
from typing import Any

import numpy as np

from vppcosim.actor import Setup
from vppcosim.clock import Array
from vppcosim.forecaster.error_model import ErrorModel, mixing_matrix, with_memory
from vppcosim.forecaster.profiles import ProfileForecaster, as_profiles
from vppcosim.forecaster.reduction import centred, fast_forward, widened
from vppcosim.forecaster.settings import CopulaSettings
from vppcosim.forecaster.spreads import SPREAD_DAYS
from vppcosim.messages import (
    DAY_AHEAD,
    DEFICIT_PREMIUM,
    IMBALANCE,
    PRICE,
    SURPLUS_DISCOUNT,
    Case,
    Gate,
)
from vppcosim.randomness import stream
from vppcosim.series.outlook import PROFILE_DAYS, SLOTS, WEATHER
from vppcosim.series.synthetic_imbalance import SYSTEM_MEMORY_HOURS, modelled_spreads

# Assumed: how much larger and longer-lived errors are where a series brings no forecast.
_BLIND_ERROR_FACTOR, _BLIND_MEMORY_FACTOR = 2.5, 4.0
_LEVELS = np.linspace(0, 1, 41)

type Paths = dict[str, Array]
type Bounds = dict[str, tuple[Array, Array]]


class CopulaForecaster(ProfileForecaster):
    """Day-ahead scenarios from a Gaussian copula; intraday, a correction by the last error."""

    stateless = True

    class Settings(CopulaSettings, ProfileForecaster.Settings):
        __doc__ = CopulaSettings.__doc__

    @classmethod
    def history_days(cls, settings: Any) -> int:
        return max(settings.fit_days + PROFILE_DAYS, SPREAD_DAYS) + 3

    def start(self, setup: Setup) -> None:
        super().start(setup)
        count = len(self.outlooks)
        self.error_model = lru_cache(2 * count)(self._fit_error_model)
        self._hindcast = lru_cache(count * (self.settings.fit_days + 2))(self._day_ahead_of)
        bidders = setup.vpps or setup.subscriptions
        self._bid_on = sorted({n for vpp in bidders for n in setup.subscriptions.get(vpp, ())})

    def profile(self, name: str, gate: Gate) -> Array:
        outlook = self.outlooks[name]
        if gate.market == DAY_AHEAD or name == PRICE:
            values = outlook.day_ahead(gate.planned, gate.known_steps)
            assumed = bool(np.isnan(values).any())
            values = outlook.or_assumed(values, gate.planned)
        else:
            model = self.error_model(name, self.clock.day_of(gate.known_steps))
            values, assumed = outlook.corrected(gate.planned, gate.known_steps, model.memory_hours)
        if assumed:
            self.note(gate, f"forecast of {name}", "assumed_level")
        elif gate.market == DAY_AHEAD and np.isnan(self.foreseen(name, gate.planned)).any():
            self.note(gate, f"forecast of {name}", "from_past_days")
        return values

    def cases(self, gate: Gate, points: Paths) -> dict[str, tuple[Case, ...]]:
        uncertain = [
            n for n in self._bid_on if n in self.outlooks and not self.setup.series[n].known
        ]
        sources = {
            kind: [n for n in uncertain if self.outlooks[n].kind == kind] for kind in WEATHER
        }
        sources["price"] = [PRICE] if PRICE in uncertain else []
        found: dict[str, tuple[Case, ...]] = {}
        keep_spread = self.settings.keep_spread
        for source, names in sources.items():
            if names and (count := getattr(self.settings, f"{source}_cases")) > 1:
                paths, bounds = self._paths(gate, names, points)
                found[source] = _reduced(gate, points, paths, bounds, count, keep_spread)
        wanted = {SURPLUS_DISCOUNT, DEFICIT_PREMIUM}.intersection(self._bid_on)
        if wanted and not self.spreads.known and (count := self.settings.imbalance_cases) > 1:
            found[IMBALANCE] = _reduced(gate, points, *self._spread_paths(gate), count, keep_spread)
        return found

    def _white_noise(self, gate: Gate, name: str) -> Array:
        # Steps come first, so that a shorter horizon gets the start of the same draws.
        day = self.clock.date_of(self.clock.day_of(gate.first_step))
        draws = stream(self.setup.seed, f"scenarios/{name}", day)
        return draws.standard_normal((gate.horizon, self.settings.samples))

    def _paths(self, gate: Gate, names: list[str], points: Paths) -> tuple[Paths, Bounds]:
        models = [self.error_model(name, self.clock.day_of(gate.known_steps)) for name in names]
        white = np.array([self._white_noise(gate, name) for name in names])
        mixed = np.tensordot(mixing_matrix(models, self.settings.site_correlation), white, 1)
        paths, bounds = {}, {}
        for name, model, noise in zip(names, models, mixed, strict=True):
            self.note(
                gate, f"errors of {name}", "assumed" if model.past_scores is None else "fitted"
            )
            errors = model.errors(points[name], with_memory(noise, model.memory_hours))
            outlook = self.outlooks[name]
            past = range(gate.known_steps - PROFILE_DAYS * SLOTS, gate.known_steps)
            highest_seen = np.nanmax(outlook.series.actual_at(past), initial=0)
            bounds[name] = outlook.bounds(points[name], highest_seen)
            paths[name] = np.clip(points[name] + errors, *bounds[name])
        return paths, bounds

    def _spread_paths(self, gate: Gate) -> tuple[Paths, Bounds]:
        names = SURPLUS_DISCOUNT, DEFICIT_PREMIUM
        spreads: Any = self.spreads.past_days(gate)
        if spreads is None:
            system = with_memory(self._white_noise(gate, IMBALANCE), SYSTEM_MEMORY_HOURS)
            spreads = modelled_spreads(self.spreads.settings, system)
        bounds = np.zeros(gate.horizon), np.full(gate.horizon, np.inf)
        return dict(zip(names, spreads, strict=True)), dict.fromkeys(names, bounds)

    def _day_ahead_of(self, name: str, day: int) -> Array:
        """The forecast that a past day had, or would have had at noon before it."""
        outlook, steps = self.outlooks[name], self.clock.day_steps(day)
        if outlook.series.forecast is not None:
            return outlook.series.forecast_at(steps)
        return outlook.day_ahead(steps, steps.start - (0 if name == PRICE else SLOTS // 2))

    def _fit_error_model(self, name: str, today: int) -> ErrorModel:
        """From the whole days before `today`, or assumed if too few of them have data."""
        series, settings = self.outlooks[name].series, self.settings
        days = range(today - settings.fit_days, today)
        if days:
            forecast = np.concatenate([self._hindcast(name, day) for day in days])
            stop = self.clock.day_steps(today).start
            actual = series.actual_at(range(stop - len(forecast), stop))
            paired_days = np.count_nonzero(~np.isnan(actual - forecast)) / SLOTS
            if series.kind == "solar":
                forecast = np.where(forecast > 0, forecast, np.nan)
            if paired_days >= settings.min_fit_days and not np.isnan(actual - forecast).all():
                return ErrorModel.fit(forecast, actual)
        deviations = settings.assumed_deviation(series.kind, _LEVELS)
        memory_hours = settings.error_memory_hours
        if series.forecast is None:
            deviations *= _BLIND_ERROR_FACTOR
            memory_hours *= _BLIND_MEMORY_FACTOR
        return ErrorModel.normal(_LEVELS, deviations, memory_hours)


def _reduced(
    gate: Gate, points: Paths, paths: Paths, bounds: Bounds, count: int, keep_spread: bool
) -> tuple[Case, ...]:
    # Only the traded steps count, since the end of a run may cut the rest.
    traded = np.hstack([values[:, : gate.steps or None] for values in paths.values()])
    kept, probabilities = fast_forward(traded, count)
    cases = {}
    for name, values in paths.items():
        chosen = values[kept]
        if keep_spread:
            chosen = np.clip(widened(chosen, probabilities, values), *bounds[name])
        cases[name] = centred(chosen, probabilities, points[name], *bounds[name])
    return tuple(
        Case(probability=probability, profiles=as_profiles({n: v[row] for n, v in cases.items()}))
        for row, probability in enumerate(probabilities.tolist())
    )
