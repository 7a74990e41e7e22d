"""One more day of `cigre_mv_year`, beside the obvious way and PyPSA on the same problems.

python benchmarks/peers.py [--days 16] [--every 1]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import peer_obvious
from measuring import hardware, measure, verdict
from pool_problems import Problem, RecordingVpp

import vppcosim

SCENARIO, STEPS = "cigre_mv_year", 96
TOLERANCE = 1e-5


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def solved(problems: list[Problem], solvers: list[Callable[[], float]]) -> tuple[float, float]:
    """The mean seconds, and the largest relative difference from vppcosim's optimum."""
    seconds, optima = zip(*map(timed, solvers), strict=True)
    differences = (
        abs(optimum - problem.optimum_eur) / max(abs(optimum), 1)
        for optimum, problem in zip(optima, problems, strict=True)
    )
    return sum(seconds) / len(seconds), max(differences)


def obviously(problems: list[Problem]) -> tuple[float, float]:
    return solved(problems, [partial(peer_obvious.solve, problem) for problem in problems])


def with_pypsa(problems: list[Problem]) -> tuple[float, float]:
    import peer_pypsa

    solvers = [partial(peer_pypsa.solve, peer_pypsa.network_of(p), p) for p in problems]
    peer_pypsa.solve(peer_pypsa.network_of(problems[0]), problems[0])  # loads what it needs
    return solved(problems, solvers)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=16, help="how many days vppcosim runs")
    parser.add_argument("--every", type=int, default=1, help="PyPSA solves every n-th window")
    options = parser.parse_args()
    print(hardware())

    ours = measure(SCENARIO, days=options.days)
    day = ours.one_more_day
    print(f"vppcosim: {day:.2f} s a day, the mean of days 2 to {options.days - 1}")
    for name, share in ours.shares.items():
        print(f"  {name:<20}{share:4.0%}")
    print(f"  of all that, {ours.in_solvers:.0%} is inside the LP and power-flow solvers")

    vpp = RecordingVpp()
    with tempfile.TemporaryDirectory() as out:
        results = vppcosim.run(SCENARIO, out, days=3, actors={"vpp": vpp}, report=False)
        flows = peer_obvious.PowerFlows(results, day=1)
    windows = vpp.intraday[STEPS : 2 * STEPS]
    obviously(windows[:1])  # loads what it needs
    window, window_difference = obviously(windows)
    day_ahead, day_ahead_difference = obviously(vpp.day_ahead)
    power_flows, _ = timed(flows.solve)
    obvious = day_ahead + STEPS * window + power_flows
    print(
        f"the obvious way: {obvious:.1f} s (day-ahead {day_ahead:.1f}, {STEPS} windows "
        f"{STEPS * window:.1f}, {2 * STEPS} power flows {power_flows:.1f}), "
        f"{obvious / day:.1f} times as long; target 6 {verdict(obvious >= 6 * day)}"
    )
    pypsa_window, pypsa_difference = with_pypsa(windows[:: options.every])
    pypsa = STEPS * pypsa_window
    print(
        f"PyPSA, the {STEPS} windows alone: {pypsa:.1f} s, {pypsa / day:.1f} times as long; "
        f"target 30 {verdict(pypsa >= 30 * day)}"
    )
    differences = day_ahead_difference, window_difference, pypsa_difference
    agree = max(differences) < TOLERANCE
    print(
        "optima differ from ours by at most {:.0e} (day-ahead), {:.0e} (windows) and {:.0e} "
        "(PyPSA): {}".format(*differences, "they agree" if agree else "THEY DISAGREE")
    )
    return 0 if agree and obvious >= 6 * day and pypsa >= 30 * day else 1


if __name__ == "__main__":
    sys.exit(main())
