"""Whole runs on grids other than the paper's, each checked by the audit."""

import re
from pathlib import Path

import pytest
import yaml

import vppcosim

DOCS = Path(__file__).parents[2] / "docs"
# Without its 90 batteries the VPP plans several times as fast.
WIND_PARKS_ONLY = {"vpps.vpp.adopt.storage": [], "vpps.vpp.strategy": "deterministic"}
NO_RELIEF = {"dso.use": "curtail_only"}


def audited(scenario, folder, **options):
    results = vppcosim.run(scenario, folder, days=1, report=False, **options)
    audit = results.audit()
    assert audit, audit
    assert results.kpis["violated_steps_accepted"] == results.kpis["failed_solves"] == 0
    return results


def rural(folder, start, overrides=None):
    pytest.importorskip("simbench")
    return audited(
        "simbench_rural", folder, start=start, overrides=WIND_PARKS_ONLY | (overrides or {})
    )


def test_relief_lowers_curtailment_on_a_day_of_overvoltage_and_overload(tmp_path):
    relief = rural(tmp_path / "relief", "2016-07-24")
    assert relief.kpis["max_vm_pu_proposed"] > 1.055
    assert relief.kpis["max_loading_percent_proposed"] > 100
    assert {"vm_pu", "loading_percent"} <= set(relief.requests.quantity)
    without = rural(tmp_path / "without", "2016-07-24", NO_RELIEF)
    assert without.units.available_mw.equals(relief.units.available_mw)
    assert relief.kpis["curtailed_mwh"] < 0.9 * without.kpis["curtailed_mwh"]


def test_the_day_of_25_hours(tmp_path):
    assert len(rural(tmp_path, "2016-10-30").decisions) == 100


def test_oberrhein_is_switched_and_stays_radial(tmp_path):
    results = audited("oberrhein", tmp_path, overrides={"vpps.vpp.strategy": "deterministic"})
    assert {"reconfigured", "curtailed"} <= set(results.decisions.outcome)
    assert results.kpis["rescheduled_mvarh"] > 0
    open_switches = (~results.switches.closed).groupby(results.switches.time).sum()
    assert set(open_switches) == {6}


def test_the_examples_of_the_manual_run_together(tmp_path):
    """The limits, the adoption and the outages of docs/grids.md."""
    limits, units, events = map(yaml.safe_load, blocks("grids.md", "yaml"))
    scenario = units | events | {"start": "2025-06-09", "dso": {"margin": 0.03}}
    scenario["network"] |= limits["network"]
    scenario["series"] = {name: {"synthetic": name} for name in ("load", "solar", "wind", "price")}
    results = audited(scenario, tmp_path)
    mine = results.units.query("owner == 'mine'")
    assert set(mine.unit) == {"battery", "sgen_8", "load_3", "load_6", "load_14"}
    assert not mine.query("unit == 'battery'").p_mw.iloc[:24].any()
    out = results.branches.query("stage == 'delivered' and not in_service")
    assert (set(out["index"]), len(out)) == ({10}, 16)
    assert set(results.switches.query("switch == 4 and closed").time) >= set(out.time)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
