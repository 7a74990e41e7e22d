"""When markets close and what they trade."""

from datetime import time
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from vppcosim.settings import Settings


def _wall_clock(value: Any) -> Any:
    if isinstance(value, str):
        value = time.fromisoformat(value.strip().zfill(5)) if ":" in value else None
    if not isinstance(value, time) or value.tzinfo or value.second or value.microsecond:
        raise ValueError('write a local time of day as "HH:MM"')
    return value


def _minutes(moment: time) -> int:
    return 60 * moment.hour + moment.minute


type WallClock = Annotated[time, BeforeValidator(_wall_clock)]
type ProductMinutes = Literal[15, 30, 60]


class Session(Settings):
    """An intraday auction for the rest of a day."""

    name: str = Field(pattern=r"^\w+$", coerce_numbers_to_str=True)
    """Its trades are booked under `intraday_NAME`."""
    closes: WallClock
    """Gate closure, local time."""
    day_before: bool = False
    """Whether it closes on the day before delivery."""
    delivers_from: WallClock = time(0)
    """The start of its first product, local time. Its last ends at midnight."""
    product_minutes: ProductMinutes = 60
    """The length of its products."""

    @model_validator(mode="after")
    def _starts_with_a_whole_product(self) -> Self:
        if self.delivers_from.minute % self.product_minutes:
            raise ValueError(
                f"delivers_from ({self.delivers_from:%H:%M}) must be the start of a product of "
                f"{self.product_minutes} minutes"
            )
        return self

    @property
    def closing_minute(self) -> int:
        """Counted from the delivery day's midnight."""
        return _minutes(self.closes) - 1440 * self.day_before


IBERIAN_SESSIONS = (
    {"name": "1", "closes": "18:50", "day_before": True},
    {"name": "2", "closes": "21:50", "day_before": True},
    {"name": "3", "closes": "01:50", "delivers_from": "04:00"},
    {"name": "4", "closes": "04:50", "delivers_from": "07:00"},
    {"name": "5", "closes": "08:50", "delivers_from": "11:00"},
    {"name": "6", "closes": "12:50", "delivers_from": "15:00"},
)


class CalendarSettings(Settings):
    """Gate closures, products and the rolling horizon."""

    day_ahead_closes: WallClock = time(12)
    """Gate closure on the day before delivery, local time."""
    day_ahead_product_minutes: ProductMinutes = 15
    """The length of day-ahead products."""
    intraday: bool = True
    """Whether the 15-minute market trades. Scheduling and validation go on without it."""
    processing_minutes: int = Field(default=15, ge=0, le=120)
    """Tm: how long before a step starts it is scheduled, validated and traded."""
    horizon_hours: float = Field(default=4.0, ge=0.25, le=24, multiple_of=0.25)
    """How far each step looks ahead. It stops at the last day whose auction has been held."""
    sessions: tuple[Session, ...] = ()
    """Intraday sessions beside the 15-minute market: a list, or `iberian` for Spain's six."""

    @field_validator("sessions", mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        if isinstance(value, str) and value.casefold() != "iberian":
            raise ValueError("give a list of sessions, or `iberian`")
        return IBERIAN_SESSIONS if isinstance(value, str) else value

    @model_validator(mode="after")
    def _gates_close_in_order(self) -> Self:
        day_ahead = _minutes(self.day_ahead_closes) - 1440
        if day_ahead > -self.processing_minutes:
            raise ValueError("day_ahead_closes must be at least processing_minutes before midnight")
        names = [session.name for session in self.sessions]
        for session in self.sessions:
            if names.count(session.name) > 1:
                raise ValueError(f"two sessions are named {session.name!r}; rename one")
            latest = _minutes(session.delivers_from) - self.processing_minutes
            if not day_ahead < session.closing_minute <= latest:
                raise ValueError(
                    f"session {session.name!r} must close after the day-ahead gate and at least "
                    "processing_minutes before delivers_from; check `closes` and `day_before`"
                )
        return self
