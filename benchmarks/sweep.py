"""One sweep worker against two, as whole commands: start, checks and report included.

python benchmarks/sweep.py
python benchmarks/sweep.py my_sweep.yaml --repeats 3
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import hardware, verdict

LEAST_SPEED_UP = 1.7


def timed(sweep: str, workers: int) -> tuple[float, bytes]:
    with tempfile.TemporaryDirectory() as out:
        words = ["sweep", sweep, "--out", out, "--workers", str(workers)]
        started = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "vppcosim", *words], capture_output=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(done.stderr.decode())
        print(f"--workers {workers}: {seconds:.1f} s", flush=True)
        return seconds, Path(out, "results.csv").read_bytes()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", nargs="?", default="relief_and_wind")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    print(hardware())
    pairs = [(timed(options.sweep, 1), timed(options.sweep, 2)) for _ in range(options.repeats)]
    speed_up = statistics.median(one[0] / two[0] for one, two in pairs)
    are_equal = len({table for pair in pairs for _, table in pair}) == 1
    print(
        f"Two workers are {speed_up:.2f} times as fast as one "
        f"({verdict(speed_up >= LEAST_SPEED_UP)}: at least {LEAST_SPEED_UP}); "
        f"the tables are {'identical' if are_equal else 'DIFFERENT'}"
    )
    return 0 if are_equal and speed_up >= LEAST_SPEED_UP else 1


if __name__ == "__main__":
    sys.exit(main())
