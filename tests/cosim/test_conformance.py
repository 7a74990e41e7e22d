import pytest

import vppcosim
from cosim import actors
from cosim.support import HERE, ROOT, cli, wind_only
from vppcosim.scenario.actors import base_class

BUILT_IN = [
    (role, name)
    for role in ("forecaster", "market", "vpp", "dso")
    for name in base_class(role).built_in
]


@pytest.mark.parametrize(("role", "name"), BUILT_IN)
def test_every_built_in_actor_conforms(role, name):
    needs_no_grid = role in ("forecaster", "market") and name != "copula"
    report = vppcosim.check_actor(role, name, scenario=wind_only() if needs_no_grid else None)
    assert report, report
    assert "a resumed run ends with the same tables" in report.passed


@pytest.mark.parametrize(
    ("role", "actor", "reason"),
    [
        ("vpp", actors.NotANumber, "finite number"),
        ("vpp", actors.Unseeded, "two runs with one seed differ"),
        ("vpp", actors.FalselyStateless, "keeps state that save_state() and load_state() do not"),
        ("forecaster", actors.ShortForecaster, "is 2, but must be 96"),
        ("forecaster", actors.PeekingForecaster, "lie in the future"),
        ("market", actors.ForgivesImbalance, "metered energy less its trades"),
    ],
)
def test_broken_actors_are_rejected_with_the_reason(role, actor, reason):
    report = vppcosim.check_actor(role, actor, scenario=wind_only())
    assert not report
    assert reason in report.problems[0]


def test_a_command_conforms_too():
    cmd = f"%(python)s '{ROOT / 'scenarios/foreign_vpp.py'}' %(addr)s"
    assert vppcosim.check_actor("vpp", {"cmd": cmd}, scenario=wind_only())


def test_the_command_tells_a_broken_actor_from_bad_input():
    broken = cli("check-actor", "dso", "actors.py:OpensAnySwitch", cwd=HERE)
    assert broken.returncode == 1 and "switch 6" in broken.stdout
    missing = cli("check-actor", "dso", "actors.py:Nothing", cwd=HERE)
    assert missing.returncode == 2 and "defines no 'Nothing'" in missing.stderr
