import hashlib

import pytest

from vppcosim.errors import InputError
from vppcosim.scenario.checking import check_scenario
from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.preparation import prepare
from vppcosim.vpp import Vpp


def prepared(source, **overrides):
    return prepare(load_scenario(source, overrides=overrides))


def units(run):
    return {unit["name"]: unit for unit in run.setups["plant"].units}


@pytest.fixture(scope="module")
def two_vpps():
    events = [
        {"unit": "chp_8", "start": "2015-02-24 06:10", "end": "2015-02-24 07:05"},
        {"line": 9, "start": "2015-02-24 01:00", "end": "2015-02-24 02:00"},
    ]
    fleet = {"kind": "ev_fleet", "bus": "Bus 7", "vehicles": 100}
    return prepared("two_vpps", events=events, units={"cars": fleet})


def test_each_role_knows_only_its_share(two_vpps):
    setups = two_vpps.setups
    assert list(setups) == ["forecaster", "market", "dso", "plant", "vpp", "neighbours"]
    assert [name for name in setups if setups[name].series] == ["forecaster", "market", "plant"]
    assert [name for name in setups if setups[name].grid] == ["dso"]
    assert [name for name in setups if setups[name].units] == ["plant", "vpp", "neighbours"]
    assert {unit["owner"] for unit in setups["neighbours"].units} == {"neighbours"}
    assert setups["forecaster"].subscriptions["neighbours"] == ("load", "price", "solar")
    assert setups["forecaster"].market_rules["imbalance"]["use"] == "dual"
    assert not {"price", "wind", "heat"} & set(setups["forecaster"].subscriptions["dso"])


def test_outages_cover_every_step_that_they_touch(two_vpps):
    assert units(two_vpps)["chp_8"]["outages"] == [[24, 29]]
    (outage,) = two_vpps.setups["dso"].grid.outages
    assert (outage.index, outage.first_step, outage.stop_step) == (9, 4, 8)


def test_the_dso_can_expect_a_third_partys_fleet(two_vpps):
    (cars,) = (unit for unit in two_vpps.setups["dso"].grid_units if unit.name == "cars")
    power = two_vpps.setups["forecaster"].series[cars.profile].actual
    assert cars.bus == 7 and cars.profile in two_vpps.setups["forecaster"].subscriptions["dso"]
    assert min(power) * cars.scale_mw == pytest.approx(-100 * 0.003) and not any(power[40:80])


def test_each_heat_network_gets_one_backup(two_vpps):
    backups = [u["heat_network"] for u in units(two_vpps).values() if u["kind"] == "heat_backup"]
    assert backups == ["town_8", "town_10", "elsewhere"]


def test_inputs_are_hashed(two_vpps):
    assert len(two_vpps.input_hashes) == 3
    for name, digest in two_vpps.input_hashes.items():
        with open(name, "rb") as file:
            assert hashlib.sha256(file.read()).hexdigest() == digest


def test_shared_names_get_their_owner(small):
    other = {"use": "rule_based", "units": {"park": {"kind": "wind", "p_max_mw": 1}}}
    event = {"unit": "b.park", "start": "2025-03-03 00:00", "end": "2025-03-03 01:00"}
    found = units(prepared(small, vpps={"b": other}, events=[event]))
    assert {name: unit["outages"] for name, unit in found.items()} == {
        "a.park": [],
        "store": [],
        "b.park": [[0, 4]],
    }
    with pytest.raises(InputError, match=r"write a\.park or b\.park"):
        prepared(small, vpps={"b": other}, events=[event | {"unit": "park"}])


def test_kinds_follow_from_use_and_history_is_loaded(small, write):
    hours = [f"2025-03-0{d} {h}:00Z,{d / 10}" for d in range(1, 5) for h in range(24)]
    write("x.csv", "\n".join(["time,value", *hours]))
    series = {"hill": {"file": "x.csv"}, "imbalance_price": {"file": "x.csv"}}
    run = prepared(small, series=series, **{"vpps.a.units.park.profile": "hill"})
    found = run.setups["forecaster"].series
    assert (found["hill"].kind, found["imbalance_price"].kind) == ("wind", "price")
    assert not found["hill"].known and not found["imbalance_price"].known
    assert found["hill"].first_step == -47 * 4
    assert run.notes == ("series.wind is followed by no unit and asked for by no actor",)


def test_a_merit_order_supplies_the_price_to_forecast(small):
    series = {"price": None, "solar": {"constant": 0}, "load": {"constant": 0.5}}
    run = prepared(small, series=series, market={"book": "merit_order"})
    # 53 GW of demand less 27.5 GW of wind ends in the fleet's block from 24 to 31 GW.
    assert set(run.setups["forecaster"].series["price"].actual) == {80}


HEAT = {"kind": "heat_load", "p_max_mw": 1, "heat_network": "n", "profile": None}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"series.wind": None}, "line 9: vpps.a.units.park: this needs the series 'wind'"),
        ({"vpps.a.units.park.profile": "wnd"}, "did you mean 'wind'?"),
        ({"vpps.a.units.park.profile": "price"}, "as wind by vpps.a.units.park and as price"),
        ({"vpps.a.adopt.load": "all"}, "vpps.a.adopt: the scenario has no network"),
        ({"dso": "relief"}, "needs a network"),
        ({"units.x": HEAT, "vpps.a.units.y": HEAT}, "owners do not trade heat"),
    ],
)
def test_what_does_not_fit_together_is_refused(small, overrides, message):
    with pytest.raises(InputError) as refusal:
        prepared(small, **overrides)
    assert message in str(refusal.value)


def test_an_object_replaces_its_actor_in_the_saved_scenario_too(small):
    class Nosy(Vpp):
        @classmethod
        def subscriptions(cls, settings, units):
            return {"wind"}

    scenario, nosy = load_scenario(small), Nosy()
    run = prepare(scenario, {"a": nosy})
    assert run.objects == {"a": nosy} and run.setups["forecaster"].subscriptions["a"] == ("wind",)
    assert "Nosy" in run.scenario_yaml and "rule_based" not in run.scenario_yaml
    assert len(run.setups["a"].units) == 2
    for actors, message in [({"b": nosy}, "no actor 'b'"), ({"dso": nosy}, "from Dso")]:
        with pytest.raises(InputError, match=message):
            prepare(scenario, actors)


def test_check_reports_faults_of_keys_and_of_inputs_together():
    overrides = {
        "dso.margn": 1,
        "series.heat.file": "absent.csv",
        "series.load.column": "nothing",
        "units.pv_6.bus": 99,
        "vpps.vpp.units.pv.p_max_mw": -1,
    }
    with pytest.raises(InputError) as refusal:
        check_scenario("cigre_mv", overrides=overrides)
    assert len(refusal.value.problems) == 5
    for key in ("dso.margn", "series.heat", "series.load", "pv_6.bus", "pv.p_max_mw"):
        assert key in str(refusal.value)


def test_check_starts_the_actors(small, write):
    code = "from vppcosim.vpp import Vpp\nclass Bad(Vpp):\n    def start(self, setup): 1 / 0\n"
    write("bad.py", code)
    with pytest.raises(InputError, match=r"vpps\.a: its class raised ZeroDivisionError"):
        check_scenario(small, overrides={"vpps.a.use": "bad.py:Bad"})
    with pytest.raises(InputError, match="outside the market's range"):
        check_scenario(small, overrides={"series.price.scale": 1000})
