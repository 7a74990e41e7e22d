import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vppcosim
from vppcosim.cli import main
from vppcosim.dso import Dso
from vppcosim.messages import Acceptance, Cap, Setpoint
from vppcosim.results.audit.findings import CHECKS
from vppcosim.results.audit.kinds import KINDS
from vppcosim.units import BUILT_IN
from vppcosim.vpp import Vpp

FIRST, SECOND = "2024-03-30", "2024-03-31"
NOON = pd.Timestamp(f"{FIRST} 11:00", tz="UTC")
WINDY = pd.Timestamp(f"{FIRST} 07:00", tz="UTC")
MIDNIGHT = pd.Timestamp(f"{FIRST} 23:00", tz="UTC")  # the second day's first step


def day_file(run, table, time):
    return run / table / f"{time.tz_convert('Europe/Berlin').date()}.parquet"


def change(run, table, where, column, by, time=NOON):
    """Adds to the first matching value, or applies a function to it."""
    frame = pd.read_parquet(day_file(run, table, time))
    row = frame[frame["time"] == time].query(where).index[0]
    old = frame.at[row, column]
    frame.at[row, column] = by(old) if callable(by) else old + by
    frame.to_parquet(day_file(run, table, time))


def edit_json(file, edit):
    content = json.loads(file.read_text())
    edit(content)
    file.write_text(json.dumps(content))


def findings(run, check):
    audit = vppcosim.open_run(run).audit()
    assert not audit and not audit.passed
    found = [finding for finding in audit.findings if finding.check == check]
    assert found, str(audit)
    return found


def test_a_sound_run_passes_every_check(finished):
    audit = finished.audit()
    assert audit and not audit.findings, str(audit)
    assert {check for check, values in audit.checked.items() if values} == set(CHECKS)


DELIVERED = "stage == 'delivered'"
CORRUPTIONS = {
    "flow": ("power_flow", "branches", "`index` == 1", "p_from_mw", 1e-3, "line 1"),
    "current": ("power_flow", "branches", "`index` == 2", "loading_percent", 0.01, "line 2"),
    "voltage": ("power_flow", "buses", f"{DELIVERED} and bus == 30", "vm_pu", 1e-5, "bus 30"),
    "switch": ("power_flow", "switches", "switch == 0", "closed", lambda _: True, "line 3"),
    "service": ("power_flow", "branches", "`index` == 3", "in_service", lambda _: False, "line 3"),
    "violations": ("power_flow", "flows", DELIVERED, "violations", 1, "delivered"),
    "divergence": ("power_flow", "flows", DELIVERED, "converged", lambda _: False, "delivered"),
    "bus power": ("injections", "buses", f"{DELIVERED} and bus == 40", "p_mw", 1e-4, "bus 40"),
    "schedule": ("injections", "units", "unit == 'homes'", "proposed_q_mvar", 1e-4, "bus 40"),
    "background": ("injections", "series", "series == 'load'", "dso_forecast", 0.01, "bus 20"),
    "overload": ("limits", "buses", "stage == 'accepted' and bus == 30", "p_mw", 4, "line 1"),
    "cut off": ("supply", "switches", "switch == 1", "closed", lambda _: False, "bus 30"),
    "rating": ("unit_limits", "units", "unit == 'battery'", "p_mw", lambda _: 1.001, "battery"),
    "reactive": ("unit_limits", "units", "unit == 'farm'", "q_mvar", 2.31, "farm"),
    "cap": ("unit_limits", "units", "unit == 'farm'", "cap_max_mw", lambda _: 1.0, "farm"),
    "charging away": ("unit_limits", "units", "unit == 'cars'", "p_mw", -0.01, "cars"),
    "weather": ("energy_balance", "units", "unit == 'farm'", "available_mw", 0.01, "farm"),
    "hidden spill": ("energy_balance", "units", "unit == 'farm'", "p_mw", -0.01, "farm"),
    "demand": ("energy_balance", "units", "unit == 'homes'", "p_mw", 0.01, "homes"),
    "heat": ("heat_balance", "units", "unit == 'tank'", "heat_mw", 0.01, "heat network town"),
    "chp": ("heat_balance", "units", "unit == 'chp'", "p_mw", 0.01, "chp"),
    "both ways at once": ("storage", "units", "unit == 'battery'", "energy_mwh", -1e-4, "battery"),
    "heat store": ("storage", "units", "unit == 'tank'", "energy_mwh", 1e-4, "tank"),
    "vehicles": ("storage", "units", "unit == 'cars'", "driven_mwh", 1e-4, "cars"),
    "water": ("daily_energy", "units", "unit == 'pumps'", "p_mw", -0.01, "pumps"),
    "meter": ("meters", "trades", "participant == 'town'", "mwh", 1e-4, "town"),
    "one-sided": ("trades", "trades", "participant != 'town'", "mwh", 1e-4, "day_ahead"),
    "price": ("trades", "prices", "market == 'day_ahead'", "price_eur_mwh", 0.01, "day_ahead"),
    "payment": ("ledger", "ledger", "reason == 'day_ahead'", "eur", 0.01, "day_ahead"),
    "fuel": ("ledger", "units", "unit == 'chp'", "cost_eur", 0.01, "chp"),
    "gap": ("completeness", "units", "unit == 'chp'", "p_mw", float("nan"), "row"),
    "owner": ("completeness", "units", "unit == 'farm'", "owner", lambda _: "town", "farm"),
}  # fmt: skip


@pytest.mark.parametrize("name", CORRUPTIONS)
def test_a_changed_value_is_found_with_its_time_and_element(copied, name):
    check, table, where, column, by, element = CORRUPTIONS[name]
    change(copied, table, where, column, by)
    assert any(f.time == NOON and element in f.element for f in findings(copied, check))


def test_changes_to_a_congested_step_are_found(copied):
    change(copied, "curtailment", "unit == 'farm'", "mwh", -0.01, WINDY)
    change(copied, "ledger", "reason == 'curtailment'", "eur", 1.0, WINDY)
    change(copied, "decisions", "rounds > 0", "rounds", lambda _: 0, WINDY)
    audit = vppcosim.open_run(copied).audit()
    found = {(f.check, f.table) for f in audit.findings if f.time == WINDY}
    assert found == {
        ("energy_balance", "curtailment"),
        ("ledger", "ledger"),
        ("decisions", "decisions"),
    }
    assert not audit.consistent


def test_storage_is_followed_across_midnight(copied):
    file = day_file(copied, "units", MIDNIGHT)
    units = pd.read_parquet(file)
    units.loc[units["unit"] == "battery", "energy_mwh"] -= 0.01
    units.to_parquet(file)
    jumps = [f.time for f in findings(copied, "storage") if "level before" in f.text]
    assert jumps == [MIDNIGHT]


def test_a_voltage_beyond_its_band_is_found(copied):
    edit_json(copied / "facts.json", lambda f: f["grid"]["voltage_limits"][2].update(max_pu=1.005))
    assert {finding.element for finding in findings(copied, "limits")} == {"bus 30"}


def test_every_kpi_is_checked(copied, finished):
    edit_json(
        copied / "kpis.json", lambda kpis: kpis.update({k: v + 0.01 for k, v in kpis.items()})
    )
    audit = vppcosim.open_run(copied).audit()
    assert dict(audit.failures) == {"kpis": len(finished.kpis)}


def rewrite(run, table, edit):
    file = run / table / f"{FIRST}.parquet"
    edit(pd.read_parquet(file)).to_parquet(file, index=False)


DAMAGE = {
    "lost day": ("trades", lambda run: (run / "trades" / f"{FIRST}.parquet").unlink()),
    "lost table": ("buses", lambda run: shutil.rmtree(run / "buses")),
    "cut file": ("units", lambda run: (run / "units" / f"{FIRST}.parquet").write_bytes(b"PAR1")),
    "lost row": ("branches", lambda run: rewrite(run, "branches", lambda f: f.drop(index=7))),
    "lost column": ("units", lambda run: rewrite(run, "units", lambda f: f.drop(columns="p_mw"))),
    "twice": ("flows", lambda run: rewrite(run, "flows", lambda f: pd.concat([f, f[:1]]))),
    "shifted": ("ledger", lambda run: rewrite(
        run, "ledger", lambda f: f.assign(time=f["time"] + pd.Timedelta(hours=1)))),
    "stray day": ("units", lambda run: shutil.copy(
        run / "units" / f"{FIRST}.parquet", run / "units" / "2024-04-01.parquet")),
    "unfinished": ("run.json", lambda run: edit_json(
        run / "run.json", lambda info: info.update(status="failed", days_done=1))),
    "no net": ("network.json", lambda run: (run / "network.json").write_text("{}")),
}  # fmt: skip


@pytest.mark.parametrize("name", DAMAGE)
def test_an_incomplete_folder_fails_for_that_reason_alone(copied, name):
    table, damage = DAMAGE[name]
    damage(copied)
    audit = vppcosim.open_run(copied).audit()
    assert {(f.check, f.table) for f in audit.findings} == {("completeness", table)}


def test_a_net_that_names_python_objects_is_not_loaded(copied):
    (copied / "network.json").write_text('{"_module": "this", "_class": "x", "_object": "{}"}')
    assert "only tables and numbers" in findings(copied, "completeness")[0].text
    assert "this" not in sys.modules


def test_an_insecure_grid_fails_though_its_records_are_right(scenario, tmp_path):
    """A DSO that accepts everything, an outage that cuts bus 30 off, and a load that diverges."""
    outage = {"line": 1, "start": f"{FIRST} 02:00", "end": f"{FIRST} 03:00"}
    smelter = {"kind": "load", "bus": 40, "p_max_mw": 900, "profile": "spike"}
    changed = scenario | {"days": 1, "vpps": {}, "dso": "accept_all", "events": [outage]}
    changed["units"] = scenario["units"] | {"smelter": smelter}
    changed["series"] = scenario["series"] | {"spike": {"daily": [0] * 95 + [1]}}
    results = vppcosim.run(changed, tmp_path / "run", report=False)
    audit = results.audit()
    assert not audit.passed and audit.consistent, str(audit)
    assert audit.failures["supply"] == 4
    assert "the records are right" in str(audit)
    assert results.kpis["diverged_steps_accepted"] == 1
    assert results.kpis["violated_steps_accepted"] == 4 + 12 + 1
    assert "has no solution in 1 step" in results.summary()


@pytest.fixture(scope="module")
def unruly(scenario, tmp_path_factory):
    """Every built-in kind under random set-points, caps and outages, over a 25-hour day."""

    class RandomVpp(Vpp):
        stateless = True

        def plan(self, forecast):
            step = forecast.gate.first_step
            draws = np.random.default_rng(step).uniform(-2, 2, (len(units), 3))
            return {
                name: Setpoint(p_mw=p, q_mvar=q, heat_mw=heat, spill=heat > 0)
                for name, (p, q, heat) in zip(units, draws, strict=True)
            }

    class RandomDso(Dso):
        stateless = True

        def validate(self, schedules):
            step = schedules[0].step
            draws = np.random.default_rng([step, 1]).uniform(-0.3, 2, len(units)).clip(0)
            caps = {
                name: Cap(p_max_mw=mw, p_min_mw=-mw)
                for name, mw in zip(units, draws, strict=True)
                if "bus" in units[name] and mw < 1
            }
            return Acceptance(step=step, caps=caps, outcome="curtailed")

    size, heat = {"p_max_mw": 1, "bus": 20, "q_per_p": 0.1}, {"heat_network": "town"}
    store = {"energy_max_mwh": 2, "min_fraction": 0.1}
    profile = {"name": "day", "mw": [0.5] * 8 + [1] * 16, "cost_eur": 7}
    units = {
        "generator": size | {"cost_eur_mwh": 3},
        "wind": size | {"s_max_mva": 0.9},
        "pv": size,
        "load": size,
        "battery": size | store | {"s_max_mva": 0.9},
        "pumped_hydro": size | store,
        "ev_fleet": {"vehicles": 100, "bus": 20},
        "pumping_station": size | {"daily_mwh": 15},
        "flexible_demand": {"bus": 20, "profiles": [profile], "tolerance": 0.5,
                            "ramp_mw_per_hour": 0.4, "min_daily_mwh": 16},
        "hydro": size | {"p_min_mw": 0.4, "start_up_eur": 9, "shut_down_eur": 2},
        "solar_thermal": size | {"storage_hours": 1},
        "chp": size | heat | {"p_min_mw": 0.3},
        "heat_load": {"p_max_mw": 1} | heat,
        "heat_store": {"p_max_mw": 1} | heat | store,
        "heat_backup": heat,
    }  # fmt: skip
    assert units.keys() == BUILT_IN.keys() == KINDS.keys()
    outage = {"start": "2024-10-27 05:00", "end": "2024-10-27 06:30"}
    changed = scenario | {"start": "2024-10-27", "days": 1, "units": {}}
    changed["vpps"] = {"town": {"units": {kind: {"kind": kind} | units[kind] for kind in units}}}
    changed["events"] = [{"unit": name} | outage for name in units if name != "heat_backup"]
    actors = {"town": RandomVpp(), "dso": RandomDso()}
    return vppcosim.run(changed, tmp_path_factory.mktemp("unruly"), actors=actors, report=False)


def test_whatever_the_plant_is_told_its_meters_pass(unruly):
    audit = unruly.audit()
    assert audit.consistent and not any("physics" in note for note in audit.notes), str(audit)
    assert all(unruly.kpis[f"{name}_missed_mwh"] > 0 for name in ("ev", "water", "demand"))


def test_hydro_solar_thermal_and_flexible_demand_are_checked(unruly, tmp_path):
    run, time = shutil.copytree(unruly.path, tmp_path / "run"), pd.Timestamp("2024-10-27 11:00Z")
    change(run, "units", "unit == 'hydro'", "running", lambda running: 1 - running, time)
    change(run, "units", "unit == 'solar_thermal'", "energy_mwh", -0.001, time)
    change(run, "units", "unit == 'flexible_demand'", "p_mw", -2, time)
    found = {
        (f.check, f.element) for f in vppcosim.open_run(run).audit().findings if f.time == time
    }
    assert found >= {
        ("ledger", "hydro"),
        ("storage", "solar_thermal"),
        ("unit_limits", "flexible_demand"),
        ("daily_energy", "flexible_demand"),
    }


def test_the_command_exits_with_0_1_or_2(copied, tmp_path, capsys):
    def status(folder):
        with pytest.raises(SystemExit) as stop:
            main(["audit", str(folder)])
        return stop.value.code

    assert status(copied) == 0
    change(copied, "buses", f"{DELIVERED} and bus == 30", "vm_pu", 0.01)
    assert status(copied) == 1
    assert f"buses, {FIRST} 11:00 UTC, bus 30: delivered vm_pu is" in capsys.readouterr().out
    assert status(tmp_path) == 2


def test_the_audit_imports_none_of_the_physics_that_it_checks():
    folder = Path(vppcosim.__file__).parent / "results" / "audit"
    source = "".join(file.read_text() for file in folder.glob("*.py"))
    imported = set(re.findall(r"(?:from|import) vppcosim\.([\w.]+)", source))
    outside = {name for name in imported if not name.startswith("results")}
    assert outside == {"clock", "errors", "grid.spec", "grid.screening"}
    assert not imported & {"results.grid_tables", "results.recorder", "results.negotiation"}
