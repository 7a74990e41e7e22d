import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from vppcosim.results.layout import TABLES

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def wind_only(days=1, **vpp):
    """The cheapest scenario that plays the whole sequence: one wind park and no grid."""
    units = {"park": {"kind": "wind", "p_max_mw": 10}}
    return {
        "version": 1,
        "start": "2025-02-03",
        "days": days,
        "timezone": "Europe/Berlin",
        "network": None,
        "series": {"wind": {"synthetic": "wind"}, "price": {"synthetic": "price"}},
        "forecaster": "persistence",
        "vpps": {"alpha": {"units": units, **(vpp or {"use": "rule_based"})}},
    }


def assert_same_tables(one, other):
    for table in TABLES:
        left, right = (
            pd.read_parquet(Path(run) / table).drop(columns="seconds", errors="ignore")
            for run in (one, other)
        )
        pd.testing.assert_frame_equal(left, right, check_exact=True, obj=table)
    assert (Path(one) / "kpis.json").read_text() == (Path(other) / "kpis.json").read_text()


def command(*words):
    return [sys.executable, "-m", "vppcosim", *map(str, words)]


def cli(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=600, **options)


def wait_until(condition, seconds=300):
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.01)


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and not state.stdout.strip().startswith("Z")
