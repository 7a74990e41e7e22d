"""Writes cigre_mv_week.csv, the synthetic series of the example cigre_mv.

Koraki and Strunz did not publish their day, so the first day here is designed to resemble it: a
storm holds the feeder's wind parks at rated power through a bright morning with a price peak,
and eases towards noon. The six days after it are ordinary seeded weather. Nothing is measured.

    python scenarios/make_cigre_mv_week.py [OUTPUT]
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.randomness import correlated_noise
from vppcosim.series.synthetic import SyntheticSettings, generate
from vppcosim.series.synthetic_models import Site, clear_sky

SEED = 2015
CLOCK = Clock(start=date(2015, 2, 24), days=7, timezone="Europe/Berlin")
STEPS = range(CLOCK.steps)
HOURS = (np.arange(CLOCK.steps) + 0.5) * STEP_HOURS

# The designed day as it is forecast: the value at each of some hours.
WIND = {0: 0.52, 5: 0.62, 9: 0.72, 13: 0.68, 18: 0.52, 24: 0.40}
FEEDER_WIND = {0: 0.70, 4: 0.82, 7: 1.02, 8: 1.08, 10.75: 1.08, 12: 0.8, 17: 0.62, 24: 0.45}
LOAD = {0: 0.34, 4: 0.27, 6: 0.38, 7.5: 0.54, 9: 0.5, 11: 0.52, 12.5: 0.62, 15: 0.56, 17: 0.72}
LOAD |= {19: 1.0, 21: 0.78, 24: 0.36}
HEAT = {0: 0.55, 4: 0.6, 7: 0.9, 10: 0.74, 14: 0.62, 18.5: 0.8, 22: 0.66, 24: 0.56}
PRICE = {0: 14, 3.5: 4, 6: 14, 8: 40, 9.5: 62, 11: 42, 14: 18, 16: 28, 19: 68, 21: 44, 24: 27}
CLEARNESS = 0.95


def shaped(points: dict[float, float]) -> Array:
    return np.interp(HOURS, list(points), list(points.values()))


def noise(purpose: str, memory_hours: float) -> Array:
    return correlated_noise(SEED, f"cigre_mv/{purpose}", CLOCK, STEPS, memory_hours, smooth=True)


def designed_day() -> dict[str, tuple[Array, Array | None]]:
    """The actual values of each series, and their day-ahead forecast."""
    wind_error = 0.04 * noise("wind", 1.5)
    feeder_wind = shaped(FEEDER_WIND) + wind_error + 0.02 * noise("feeder wind", 0.75)
    sun = CLEARNESS * clear_sky(Site(CLOCK, STEPS, SEED, ""))
    return {
        "wind": (shaped(WIND) + wind_error, shaped(WIND)),
        "feeder_wind": (np.minimum(feeder_wind, 1), np.minimum(shaped(FEEDER_WIND), 1)),
        "solar": (sun * (1 + 0.08 * noise("clouds", 1.5)), sun),
        "load": (shaped(LOAD), None),
        "heat": (shaped(HEAT), None),
        "price": (shaped(PRICE) + 2 * noise("price", 2), shaped(PRICE)),
    }


def columns() -> dict[str, Array]:
    ordinary = {
        "feeder_wind": SyntheticSettings(model="wind", mean=0.36),
        "price": SyntheticSettings(model="price", mean_eur_mwh=35),
    }
    weight = np.interp(HOURS, [24, 30], [1, 0])  # the designed day fades out overnight
    table = {}
    for name, day in designed_day().items():
        settings = ordinary.get(name) or SyntheticSettings.model_validate(name)
        unit = "EUR/MWh" if name == "price" else "pu"
        week = generate(settings, CLOCK, STEPS, SEED)
        for role, first, later in zip(("actual", "forecast"), day, week, strict=True):
            if first is not None:
                table[f"synthetic {name} {role} [{unit}]"] = weight * first + (1 - weight) * later
    return table


def main(output: Path) -> None:
    table = columns()
    lines = [",".join(["time", *table])]
    for step in STEPS:
        values = (
            f"{column[step]:.{2 if 'price' in name else 4}f}" for name, column in table.items()
        )
        lines.append(",".join([CLOCK.local_time(step).isoformat(timespec="minutes"), *values]))
    output.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("cigre_mv_week.csv"))
