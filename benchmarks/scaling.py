"""What ten times the days, the units, the VPPs or the buses cost.

python benchmarks/scaling.py [days] [units] [vpps] [buses]
"""

import sys
from collections.abc import Callable
from typing import Any

from measuring import Measured, hardware, measure, verdict

from vppcosim import load_scenario

MOST = 12
DAYS = 3
_SIZES = ("p_max_mw", "energy_max_mwh")


def cigre_split(units: int = 1, vpps: int = 1) -> Measured:
    """The CIGRE pool cut into equal parts, so that the grid sees the same power.

    The parts are alike, but only the day-ahead problem pools them. Each has its own heat networks.
    """
    scenario = load_scenario("cigre_mv_year", days=DAYS).model_dump(mode="json")
    whole, parts = scenario["vpps"].pop("vpp"), units * vpps

    def part(unit: dict[str, Any], number: int) -> dict[str, Any]:
        changes = {size: unit[size] / parts for size in _SIZES if size in unit}
        if "vehicles" in unit:
            changes["vehicles"] = unit["vehicles"] // parts
        if "heat_network" in unit:
            changes["heat_network"] = f"{unit['heat_network']}_{number}"
        return unit | changes

    for vpp in range(vpps):
        numbers = range(vpp * units, (vpp + 1) * units)
        own = {
            f"{name}_{n}": part(unit, n) for name, unit in whole["units"].items() for n in numbers
        }
        scenario["vpps"][f"vpp_{vpp}"] = {"use": "optimising", "units": own}
    return measure(scenario)


def simbench(code: str) -> Measured:
    """A SimBench grid on windy days, with so much generation that the DSO switches and curtails."""
    battery = {"kind": "battery", "p_max_mw": 1, "energy_max_mwh": 2}
    network = {"simbench": code, "scale": {"generators": 1.5}}
    return measure(
        {
            "start": "2016-07-24",
            "days": DAYS,
            "network": network,
            "series": {"price": {"synthetic": "price"}},
            "vpps": {"vpp": {"units": {"battery": battery}}},
        }
    )


# These two grids differ more than tenfold, and the bound grows in proportion.
_GROWTH = {"buses": 1791 / 99}
type Case = tuple[str, Callable[[], Measured]]
PAIRS: dict[str, tuple[Case, Case]] = {
    "days": (
        ("3 days", lambda: measure("cigre_mv_year", days=DAYS)),
        ("30 days", lambda: measure("cigre_mv_year", days=10 * DAYS)),
    ),
    "units": (("22 units", cigre_split), ("220 units", lambda: cigre_split(units=10))),
    "vpps": (("1 VPP", cigre_split), ("10 VPPs", lambda: cigre_split(vpps=10))),
    "buses": (
        ("99 buses", lambda: simbench("1-MV-rural--2-sw")),
        ("1,791 buses", lambda: simbench("1-HVMV-urban-all-0-sw")),
    ),
}


def main() -> int:
    print(hardware())
    all_met = True
    for dimension in sys.argv[1:] or PAIRS:
        runs = []
        for label, run in PAIRS[dimension]:
            runs.append(one := run())
            print(
                f"  {label}: {one.seconds:.1f} s in all, {one.one_more_day:.2f} s a day, "
                f"{one.megabytes:.0f} MB, {one.kpis['congested_steps']} congested steps"
            )
        small, large = runs
        # Start-up would flatter the ratio, so the days alone are compared too.
        ratios = (
            large.seconds / small.seconds,
            large.one_more_day / small.one_more_day * (10 if dimension == "days" else 1),
            large.megabytes / small.megabytes,
        )
        growth = _GROWTH.get(dimension, 10)
        is_met = max(ratios) <= MOST * growth / 10
        all_met &= is_met
        text = "{:.1f} times in all, {:.1f} without start-up, {:.1f} the memory".format(*ratios)
        print(f"{growth:.0f} times the {dimension}: {text}; {verdict(is_met)}", flush=True)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
