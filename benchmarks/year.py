"""A long run with its report and its audit: time, memory, and whether it slows down.

python benchmarks/year.py
python benchmarks/year.py germany_2024 --data DIR --start 2024-01-01 --days 238

A shared machine's speed drifts by more than any slowing worth finding. So while the run plays its
last month, a fresh process on another core plays the first month again.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measuring import hardware, in_fresh_process, measure, peak_megabytes, verdict

import vppcosim

MONTH = 31
START_UP_DAYS = 5  # about as long as a fresh process takes to reach its second day
MOST_MEGABYTES = 1000


def audit(folder: Path) -> tuple[bool, str, float, float]:
    started = time.perf_counter()
    found = vppcosim.open_run(folder).audit()
    return bool(found), str(found), time.perf_counter() - started, peak_megabytes()


def days_left(folder: Path) -> float:
    if not (file := folder / "run.json").exists():
        return float("inf")
    info = json.loads(file.read_text())
    return float(info["days"] - info["days_done"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="cigre_mv_year")
    parser.add_argument("--data")
    parser.add_argument("--start")
    parser.add_argument("--days", type=int)
    parser.add_argument("--out", type=Path, help="keeps the run folder there")
    options = vars(parser.parse_args())
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as background:
        scenario, out = options.pop("scenario"), options.pop("out") or Path(scratch)
        running = background.submit(measure, scenario, out, report=True, **options)
        while not running.done() and days_left(out) > MONTH + START_UP_DAYS:
            time.sleep(1)
        again = measure(scenario, **options | {"days": MONTH + 1}).one_more_day
        run = running.result()
        print(vppcosim.open_run(out).summary())
        report_megabytes = (out / "report.html").stat().st_size / 2**20
        folder_megabytes = sum(file.stat().st_size for file in out.rglob("*")) / 2**20
        first, last = statistics.mean(run.days[1:MONTH]), statistics.mean(run.days[-MONTH:-1])
        print(
            f"{len(run.days)} days in {run.seconds:.0f} s and {run.megabytes:.0f} MB "
            f"({verdict(run.megabytes < MOST_MEGABYTES)}); folder {folder_megabytes:.0f} MB, "
            f"report {report_megabytes:.1f} MB\nA day takes {first:.2f} s in the first month and "
            f"{last:.2f} s in the last; {again:.2f} s in the first month played beside the last",
            flush=True,
        )
        passed, text, seconds, megabytes = in_fresh_process(audit, out)
    print(f"{text}\nThe audit took {seconds:.0f} s and {megabytes:.0f} MB")
    return 0 if passed and run.megabytes < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
