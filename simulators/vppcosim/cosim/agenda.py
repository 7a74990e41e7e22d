"""What the clock announces, in order: gate closures, deliveries and the end of each day."""

import heapq
from collections.abc import Iterator
from datetime import datetime, timedelta

from vppcosim.clock import STEP_HOURS, STEP_MINUTES, Clock
from vppcosim.messages import DAY_AHEAD, INTRADAY, Delivery, Gate, SaveState
from vppcosim.scenario.calendar import CalendarSettings, Session

type Event = Gate | Delivery | SaveState
type _Entry = tuple[datetime, int, Event]

# The order of events at one instant.
_DELIVERY, _SAVE, _DAY_AHEAD, _SESSION, _STEP_GATE = range(5)


def agenda(clock: Clock, calendar: CalendarSettings, days_done: int = 0) -> Iterator[Event]:
    """Every event of a run, or those that follow the checkpoint after `days_done` days."""
    resumed_at = (clock.instant(days_done), _SAVE) if days_done else None
    for instant, rank, event in heapq.merge(
        _deliveries(clock),
        _auctions(clock, calendar, None),
        *(_auctions(clock, calendar, session) for session in calendar.sessions),
        _step_gates(clock, calendar),
        key=lambda entry: entry[:2],
    ):
        if resumed_at is None or (instant, rank) > resumed_at:
            yield event


def _deliveries(clock: Clock) -> Iterator[_Entry]:
    for day in range(clock.days):
        steps = clock.day_steps(day)
        for step in steps:
            yield clock.time(step + 1), _DELIVERY, Delivery(step=step)
        yield clock.time(steps.stop), _SAVE, SaveState(step=steps[-1])


def _auctions(
    clock: Clock, calendar: CalendarSettings, session: Session | None
) -> Iterator[_Entry]:
    for day in range(clock.days):
        steps = clock.day_steps(day)
        closes = _day_ahead_closure(clock, calendar, day)
        market, minutes = DAY_AHEAD, calendar.day_ahead_product_minutes
        if session:
            market, minutes = f"{INTRADAY}_{session.name}", session.product_minutes
            steps = range(clock.step_at(clock.instant(day, session.delivers_from)), steps.stop)
            # A clock change must not move a session out of its place between the other gates.
            closes = max(closes, clock.instant(day - session.day_before, session.closes))
            closes = min(closes, _step_closure(clock, calendar, steps.start))
        gate = Gate(
            market=market,
            first_step=steps.start,
            steps=len(steps),
            horizon=len(steps),
            product_steps=minutes // STEP_MINUTES,
            known_steps=clock.step_at(closes),
        )
        yield closes, _SESSION if session else _DAY_AHEAD, gate


def _step_gates(clock: Clock, calendar: CalendarSettings) -> Iterator[_Entry]:
    horizon = round(calendar.horizon_hours / STEP_HOURS)
    for day in range(clock.days):
        today, tomorrow = clock.day_steps(day), clock.day_steps(day + 1)
        next_auction = _day_ahead_closure(clock, calendar, day + 1)
        for step in today:
            closes = _step_closure(clock, calendar, step)
            tomorrow_is_sold = day + 1 < clock.days and next_auction <= closes
            gate = Gate(
                market=INTRADAY,
                first_step=step,
                steps=int(calendar.intraday),
                horizon=min(horizon, (tomorrow if tomorrow_is_sold else today).stop - step),
                known_steps=clock.step_at(closes),
            )
            yield closes, _STEP_GATE, gate


def _day_ahead_closure(clock: Clock, calendar: CalendarSettings, day: int) -> datetime:
    return clock.instant(day - 1, calendar.day_ahead_closes)


def _step_closure(clock: Clock, calendar: CalendarSettings, step: int) -> datetime:
    return clock.time(step) - timedelta(minutes=calendar.processing_minutes)
