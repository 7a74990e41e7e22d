"""Times the bid of `wind_pv` over 10,000 scenarios, and checks it against the closed form.

python benchmarks/wind_pv.py
"""

import statistics
import sys

import numpy as np

from vppcosim.clock import Array
from vppcosim.studies.wind_pv.case import case
from vppcosim.studies.wind_pv.trading import Bidder, Trading
from vppcosim.vpp.gomes.scenarios import Scenarios

TARGET_SECONDS, PAPER_SECONDS = 2.0, 16.54
TOLERANCE_EUR = 1e-4
REPEATS = 3


def weighted_quantiles(s: Scenarios) -> Array:
    """The best risk-neutral bid of each hour."""
    bids = []
    for output, discount, premium in zip(s.output_mw.T, s.discount.T, s.premium.T, strict=True):
        order = np.argsort(output)
        reached = np.cumsum((s.probability * (discount + premium))[order])
        bids.append(output[order][np.searchsorted(reached[:-1], s.probability @ discount)])
    return np.array(bids)


def main() -> int:
    trading = Trading(case(None, days=1))
    (forecast,) = trading.forecasts()
    scenarios = trading.scenarios(forecast, Bidder(""))
    print(f"{len(scenarios.probability):,} scenarios of {len(scenarios.hours)} hours")
    print(f"CPU seconds from forecast to bid, model building included; median of {REPEATS}")
    found = {}
    for curves in (False, True):
        for weight in (0.0, 0.5):
            bidder = Bidder("", risk_aversion=weight)
            runs = [trading.in_sample(forecast, bidder, curves)[0] for _ in range(REPEATS)]
            seconds = statistics.median(run["cpu_seconds"] for run in runs)
            found[curves, weight] = seconds, runs[0]["profit_eur"]
            print(f"  {'curve' if curves else 'fixed'} bid, risk aversion {weight}: {seconds:.2f}")
    seconds, profit = found[False, 0.0]
    exact = scenarios.probability @ scenarios.profits_eur(weighted_quantiles(scenarios))
    print(f"The paper's bid: {seconds:.2f} s (target {TARGET_SECONDS} s, paper {PAPER_SECONDS} s)")
    print(f"Expected profit: {profit:,.4f} EUR; closed form {exact:,.4f} EUR")
    return int(seconds > TARGET_SECONDS or abs(profit - exact) > TOLERANCE_EUR)


if __name__ == "__main__":
    sys.exit(main())
