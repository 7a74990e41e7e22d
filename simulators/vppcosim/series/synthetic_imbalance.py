"""Modelled imbalance prices: the market draws them, and the forecaster knows their law."""

import math
from collections.abc import Collection

import numpy as np
from pydantic import Field

from vppcosim.clock import Array
from vppcosim.messages import DEFICIT_PRICE, IMBALANCE_PRICE, SURPLUS_PRICE
from vppcosim.settings import Settings

SYSTEM_MEMORY_HOURS = 2.0
_MEAN_OF_POSITIVE_PART = 1 / math.sqrt(2 * math.pi)


class SpreadSettings(Settings):
    """How far modelled imbalance prices lie from the day-ahead price."""

    surplus_discount_eur_mwh: float = Field(default=15.0, ge=0, le=10_000)
    """Mean over all steps of how far below the day-ahead price a long system pays. Assumed."""
    deficit_premium_eur_mwh: float = Field(default=15.0, ge=0, le=10_000)
    """Mean over all steps of how far above the day-ahead price a short system charges. Assumed."""


def modelled_spreads(settings: SpreadSettings, system_surplus: Array) -> tuple[Array, Array]:
    """The discount and the premium for a standard normal imbalance of the whole system."""
    scaled = system_surplus / _MEAN_OF_POSITIVE_PART
    return (
        settings.surplus_discount_eur_mwh * np.maximum(scaled, 0),
        settings.deficit_premium_eur_mwh * np.maximum(-scaled, 0),
    )


def imbalance_series(available: Collection[str]) -> tuple[str, str] | None:
    """The series that stand in for the model, for a surplus and for a deficit, if there are any."""
    if SURPLUS_PRICE in available and DEFICIT_PRICE in available:
        return SURPLUS_PRICE, DEFICIT_PRICE
    return (IMBALANCE_PRICE, IMBALANCE_PRICE) if IMBALANCE_PRICE in available else None
