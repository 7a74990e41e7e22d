"""Times a year of the irrigation VPP: its dispatch, and the problem with demand charges.

python benchmarks/irrigation.py [DATA_FOLDER]

Without a folder the prices and the weather are synthetic.
"""

import resource
import sys
import time
from pathlib import Path

from vppcosim.studies.irrigation.files import find_settings
from vppcosim.studies.irrigation.inputs import build_case
from vppcosim.studies.irrigation.solving import dispatch, dispatch_with_charges

DISPATCH_SECONDS, CHARGES_SECONDS, GAP, MEMORY_GB = 5.0, 60.0, 1e-4, 2.0


def main(data: Path | None) -> int:
    settings = find_settings(data)
    fixed = build_case(settings)
    managed = fixed.with_ponds(settings.ponds, settings.pump_rating_per_peak)
    print(f"{len(fixed.period)} hours; CPU seconds, model building included")
    started = time.process_time()
    profit = dispatch(fixed).accounts["dispatch_profit_eur"]
    seconds = time.process_time() - started
    print(f"dispatch: {seconds:.1f} s (target {DISPATCH_SECONDS:g}), profit {profit:,.0f} EUR")
    is_met = seconds < DISPATCH_SECONDS
    for name, case in (("fixed", fixed), ("managed", managed)):
        started = time.process_time()
        operation, gap = dispatch_with_charges(case)
        seconds = time.process_time() - started
        print(
            f"demand charges, {name} demand: {seconds:.1f} s (target {CHARGES_SECONDS:g}), gap "
            f"{gap:.1e} (target {GAP:.0e}), profit {operation.accounts['profit_eur']:,.0f} EUR"
        )
        is_met &= seconds < CHARGES_SECONDS and gap < GAP
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"peak memory: {gigabytes:.2f} GB (target {MEMORY_GB:g})")
    return 0 if is_met and gigabytes < MEMORY_GB else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else None))
