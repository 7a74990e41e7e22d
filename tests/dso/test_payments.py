import pytest

from dso.stage import Device, Stage, nine_o_clock


def one_store(down=2.0, **settings):
    """The 09:00 case in which only bus 8 can move, and bus 4 follows the weather."""
    devices = nine_o_clock(down=0)
    devices[4].down, devices[1].follows = down, True
    return Stage(devices, relief_price_eur_mwh=50, curtailment_price_eur_mwh=100, **settings)


def paid(stage, **metered):
    payments = stage.dso.settle(stage.readings(**metered)).payments
    assert all(payment.payer == "dso" for payment in payments)
    return {(p.payee, p.reason): (p.mwh, p.eur) for p in payments}


def about(mw, price):
    return pytest.approx((mw / 4, price * mw / 4), rel=0.01)


@pytest.mark.parametrize("share", [0.0, -0.5, 0.4, 1.0, 1.7])
def test_relief_is_paid_as_metered_up_to_what_was_asked(share):
    stage = one_store()
    stage.validate()
    promised = 2.328 - stage.devices[4].now.real
    assert promised == pytest.approx(1.009 / 0.919, abs=0.005)
    expected = {("vpp", "relief"): about(min(share, 1) * promised, 50)} if share > 0 else {}
    assert paid(stage, bus8=2.328 - share * promised) == expected


def test_relief_that_another_unit_takes_back_is_not_paid_but_weather_is_forgiven():
    stage = one_store()
    stage.validate(0)
    assert paid(stage, bus5=1.012 + 1.2) == {}
    stage.validate(1)
    assert paid(stage, bus4=1.2) == {("vpp", "relief"): about(1.098, 50)}


def test_curtailment_is_paid_to_the_owner_and_never_as_relief():
    stage = one_store(down=0.3)
    stage.validate()
    assert paid(stage) == {
        ("vpp", "relief"): about(0.3, 50),
        ("third_party", "curtailment"): about(0.787, 100),
    }
    stage = one_store(down=0)
    stage.validate()
    assert set(paid(stage)) == {("vpp", "curtailment")}


@pytest.mark.parametrize(("baseline", "mw"), [("schedule", 1.098), ("own", 0.0)])
def test_an_own_baseline_does_not_pay_for_taking_back_an_inflated_schedule(baseline, mw):
    stage = one_store(baseline=baseline)
    store = stage.devices[4]
    store.p_mw = 1.2
    stage.validate(0)
    assert paid(stage) == {}
    store.p_mw = 2.328
    stage.validate(1)
    assert paid(stage) == ({("vpp", "relief"): about(mw, 50)} if mw else {})


def test_an_own_baseline_pays_for_real_relief():
    stage = one_store(baseline="own")
    stage.validate(0, weather=0.5)
    assert paid(stage) == {}
    for step in (1, 2):
        stage.validate(step)
        assert paid(stage) == {("vpp", "relief"): about(1.098, 50)}


def test_a_step_is_paid_once_and_after_the_next_is_validated():
    stage = Stage([*nine_o_clock(), Device("idle", "other", 13, 0.0)])
    stage.validate(0)
    readings = stage.readings()
    stage.validate(1, weather=0.5)
    assert [p.payee for p in stage.dso.settle(readings).payments] == ["vpp"]
    assert stage.dso.settle(readings).payments == ()
