import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vppcosim.errors import InputError
from vppcosim.scenario import input_files
from vppcosim.scenario.document import leaves
from vppcosim.scenario.loading import dump_scenario, load_scenario, parse_overrides

MY_VPP = """\
    from vppcosim.vpp import Vpp

    class Mine(Vpp):
        class Settings(Vpp.Settings):
            greed: float = 1.0
    """


def problems(source, **options):
    with pytest.raises(InputError) as refusal:
        load_scenario(source, **options)
    return refusal.value.problems


def changed(source, *assignments):
    return load_scenario(source, overrides=parse_overrides(assignments))


def test_defaults_depend_on_the_network():
    bare = load_scenario({"start": date(2025, 1, 1), "vpps": {"a": {}}})
    chosen = bare.forecaster.use, bare.market.use, bare.dso.use, bare.vpps["a"].use
    assert chosen == ("copula", "auction", "accept_all", "optimising")
    assert (
        load_scenario(bare.model_dump(exclude={"dso"}) | {"network": {"name": "x"}}).dso.use
        == "relief"
    )


def test_all_problems_come_at_once_with_line_value_and_way_out(write):
    write(
        "bad.yaml",
        """\
        start: 22.01.2024
        Days: 2
        timezone: Berlin
        series:
          wind: {file: wnd.csv, colum: x}
        market: {book: {depht_mw_per_eur: 3}}
        forecaster: perfekt
        vpps:
          clock:
            use: rule_based
            timeout_seconds: -1
            greed: 2
            units:
              a: {kind: batery}
              b: {kind: battery, p_max: 1, energy_max_mwh: 2 MWh}
        """,
    )
    write("wind.csv", "")
    expected = [
        ("line 1: start", "'22.01.2024'", "YYYY-MM-DD"),
        ("line 2: Days", "did you mean 'days'?"),
        ("line 3: timezone", "did you mean 'Europe/Berlin'?"),
        ("line 5: series.wind.file", "did you mean 'wind.csv'?"),
        ("line 5: series.wind.colum", "did you mean 'column'?"),
        ("line 6: market.book.depht_mw_per_eur", "did you mean 'depth_mw_per_eur'?"),
        ("line 7: forecaster", "did you mean 'perfect'?"),
        ("line 9: vpps.clock", "rename the VPP"),
        ("line 11: vpps.clock.timeout_seconds", "found -1", "greater than 0"),
        ("line 12: vpps.clock.greed", "unknown key"),
        ("line 14: vpps.clock.units.a.kind", "did you mean 'battery'?"),
        ("line 15: vpps.clock.units.b.p_max:", "did you mean 'p_max_mw'?"),
        ("line 15: vpps.clock.units.b.p_max_mw", "missing"),
        ("line 15: vpps.clock.units.b.energy_max_mwh", "'2 MWh'", "no unit"),
    ]
    found = problems("bad.yaml")
    for parts in expected:
        assert any(all(part in problem for part in parts) for problem in found), (parts, found)
    assert len(found) == len(expected)
    assert all(problem.startswith("bad.yaml, line") for problem in found)


def test_a_problem_names_the_file_that_holds_it(write):
    write("base.yaml", "start: 2025-01-01\ndays: 0\nseed: 1\n")
    write("top.yaml", "extends: base.yaml\nseed: -1\n")
    first, second, third = problems("top.yaml", overrides={"timezone": "x"}, start="2025-02-01")
    assert first.startswith("base.yaml, line 2: days") or "/base.yaml, line 2: days" in first
    assert second.startswith("override: timezone")
    assert third.startswith("top.yaml, line 2: seed")


def test_an_error_needs_no_heavy_library():
    code = (
        "import sys, vppcosim\n"
        "try: vppcosim.load_scenario('cigre_mv', days=0)\n"
        "except vppcosim.InputError:\n"
        "    print(sorted({'pandas', 'pyomo', 'pandapower', 'scipy', 'mosaik'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_extends_merges_and_null_removes(small, write):
    write(
        "sub/more.yaml",
        """\
        extends: ../small.yaml
        vpps: {a: {units: {park: null, store: {p_max_mw: 2}}}}
        """,
    )
    scenario = load_scenario("sub/more.yaml")
    store = scenario.vpps["a"].units["store"]
    assert list(scenario.vpps["a"].units) == ["store"]
    assert (store["p_max_mw"], store["energy_max_mwh"], scenario.name) == (2, 10, "more")


def test_a_section_left_empty_removes_nothing(small, write):
    write("more.yaml", "extends: small.yaml\nvpps:\n  a:\n    units:\n      # park: null\n")
    assert "line 4: vpps.a.units: this is empty" in problems("more.yaml")[0]


def test_null_is_a_value_or_brings_back_the_default():
    scenario = changed("cigre_mv", "dso.margin=null", "vpps.vpp.units.load.profile=null")
    assert scenario.dso.options["margin"] == 0
    assert scenario.vpps["vpp"].units["load"]["profile"] is None
    assert changed("cigre_mv", "vpps=null", "dso.max_rounds=null").vpps == {}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("vpps.vp.use=rule_based", "did you mean 'vpp'?"),
        ("vpps.vpp.units.batery_4=null", "did you mean 'battery_4'?"),
        ("network.switches.3=1", "the list has 3 entries"),
        ("dso.margn=0.1", "did you mean 'margin'?"),
        ("dso.margn=null", "did you mean 'margin'?"),
        ("series.heat.daily=[1, null]", "daily.1: found nothing"),
        ("days=true", "whole number"),
        ("days", "write KEY=VALUE"),
        ("days=", "write KEY=VALUE"),
        ("dso..use=x", "write a key"),
        ("seed.x=1", "seed"),
        ("version=2", "must be 1"),
    ],
)
def test_a_mistyped_override_never_passes(assignment, message):
    with pytest.raises(InputError) as refusal:
        changed("cigre_mv", assignment)
    assert message in str(refusal.value)


def test_another_implementation_starts_afresh_but_keeps_its_units(write):
    write("mine.py", MY_VPP)
    mine = changed("cigre_mv", "vpps.vpp.greed=3", "vpps.vpp.use=mine.py:Mine")
    assert mine.vpps["vpp"].options == {"greed": 3}
    assert mine.vpps["vpp"].units == load_scenario("cigre_mv").vpps["vpp"].units
    assert changed(mine, "vpps.vpp=rule_based").vpps["vpp"].options == {}
    assert changed("cigre_mv", "dso=accept_all").dso.options == {}
    assert changed("cigre_mv", "dso.use=relief").dso.options["margin"] == 0.02
    remote = changed("cigre_mv", "dso.cmd=%(python)s dso.py %(addr)s").dso
    assert (remote.use, remote.options, remote.cwd) == (None, {}, str(Path.cwd()))


def test_related_actors_are_compared_on_the_same_terms(write):
    write("mine.py", "from vppcosim.dso import ReliefDso\nclass Mine(ReliefDso): ...")
    for use in ("curtail_only", "flexibility_market", "mine.py:Mine"):
        mine = "dso.steps_ahead=2", "dso.relief_price_eur_mwh=7"
        other = changed(changed("cigre_mv", "dso.use=look_ahead", *mine), f"dso={use}")
        assert other.dso.options["margin"] == 0.02
        assert other.dso.options["relief_price_eur_mwh"] == 7
        assert "steps_ahead" not in other.dso.options
        assert "does not inherit steps_ahead" in other._written.notes[-1]


def test_another_source_inherits_nothing_of_the_old_one(write):
    write("mine.csv", "")
    scenario = changed("cigre_mv", "series.price.file=mine.csv", "network.name=case33bw")
    price = scenario.series["price"]
    assert (price.column, price.forecast, price.label) == (None, None, None)
    assert (scenario.network.file, scenario.network.limits.line_mw) == (None, None)
    assert "does not inherit column, forecast" in scenario._written.notes[0]
    assert changed("cigre_mv", "series.price.scale=2").series["price"].forecast.scale == 2


def test_bare_names_take_further_settings():
    scenario = changed(
        "cigre_mv_year",
        "forecaster.wind_cases=2",
        "series.solar.synthetic.latitude=40",
        "series.wind.synthetic=load",
        "market.book.depth_mw_per_eur=1e3",
        "network.switches.0=0",
    )
    assert scenario.forecaster.options["wind_cases"] == 2
    assert scenario.series["solar"].synthetic.latitude == 40
    assert scenario.series["wind"].synthetic.model == "load"
    assert scenario.market.options["book"]["depth_mw_per_eur"] == 1000
    assert scenario.network.switches == (0, 1, 2)


def test_python_values_are_taken_and_not_changed(small):
    overrides = {"days": np.int64(3), "series.price": {"daily": np.array([1.0, 2.0])}}
    scenario = load_scenario(small, start=date(2020, 2, 2), overrides=overrides)
    assert (scenario.days, scenario.start.year, scenario.series["price"].daily) == (3, 2020, (1, 2))
    source = {"extends": "cigre_mv", "series": {"heat": {"constant": 1}}}
    load_scenario(source)
    assert source == {"extends": "cigre_mv", "series": {"heat": {"constant": 1}}}


def test_paths_belong_to_the_file_that_names_them_and_then_to_data(write):
    expected = [write(name, "") for name in ("base/a.csv", "top/sub/b.csv", "data/c.csv")]
    expected += [write("base/mine.py", MY_VPP), write("top/dso.py", "")]
    write("top/a.csv", "")
    write("data/a.csv", "")
    write("base/s.yaml", "start: 2025-01-01\nseries: {a: {file: a.csv}}\nvpps: {v: mine.py:Mine}")
    write(
        "top/s.yaml",
        """\
        extends: ../base/s.yaml
        series: {b: {file: sub\\b.csv}, c: {file: c.csv}}
        dso: {cmd: python dso.py %(addr)s}
        """,
    )
    assert input_files(load_scenario("top/s.yaml", data="data")) == expected


def test_a_circle_of_extends_is_refused(write):
    write("a.yaml", "extends: b.yaml")
    write("b.yaml", "extends: a.yaml")
    assert "leads back" in problems("a.yaml")[0]


def test_an_edited_copy_is_not_mistaken_for_the_example(write):
    write("cigre_mv/scenario.yaml", "start: 2025-01-01")
    assert "both an example and a folder" in problems("cigre_mv")[0]
    assert "did you mean 'two_vpps'?" in problems("two_vpp")[0]


@pytest.mark.parametrize("name", ["cigre_mv", "cigre_mv_year", "two_vpps"])
def test_the_dump_is_complete_and_loads_anywhere(name, write):
    event = {"unit": "chp", "start": "2015-02-24 6:00", "end": "2015-02-24 24:00"}
    scenario = load_scenario(name, overrides={"events": [event], "calendar.sessions": "iberian"})
    text = dump_scenario(scenario)
    assert "wind_cases: 4" in text and "heat_per_power: 1.62" in text
    again = load_scenario(write("elsewhere/scenario.yaml", text))
    assert again == scenario and dump_scenario(again) == text


@pytest.fixture(scope="module")
def every_key():
    data = load_scenario("cigre_mv").model_dump(mode="json")
    return sorted({keys[:n] for keys, _, _ in leaves(data) for n in (1, 2, 3, 4, 9)}, key=str)


JUNK = [None, True, -1, 1e308, "", "x", "a.py:B", "\0", [], [[]], {}, {"use": 1}, {"0": None}]


@given(st.data())
def test_no_value_gives_a_traceback(every_key, data):
    keys, value = data.draw(st.sampled_from(every_key)), data.draw(st.sampled_from(JUNK))
    try:
        scenario = load_scenario("cigre_mv", overrides={".".join(map(str, keys)): value})
    except InputError as error:
        assert error.problems and all(error.problems)
    else:
        assert load_scenario(scenario) == scenario
