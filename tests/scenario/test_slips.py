import pytest

from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.preparation import prepare

SOUND = {
    "start": "2025-06-02",
    "network": None,
    "series": {"solar": {"synthetic": "solar"}, "price": {"synthetic": "price"}},
    "vpps": {"roofs": {"units": {"roof": {"kind": "pv", "p_max_mw": 8}}}},
}
SMALL = {"vpps.roofs.units.roof.p_max_mw": 0.08}
TRADER = {"series.intraday_price.synthetic": "price", "vpps.roofs.intraday": "profit"}
FLEET = {"market.book": "merit_order"} | {f"series.{n}.synthetic": n for n in ("load", "wind")}


def notes(scenario, overrides):
    return " ".join(prepare(load_scenario(scenario, overrides=overrides)).notes)


@pytest.mark.parametrize(
    ("slip", "note", "remedy"),
    [
        (SMALL, "lower market.increment_mw", {"market.increment_mw": 0.001}),
        (TRADER, "paid series.intraday_price", {"vpps.roofs.intraday_price": "intraday_price"}),
        (FLEET, "clears without it", {"series.price": None}),
        ({"series.solar.scale": 0.001}, "reaches only", {"series.solar.scale": 1}),
    ],
)
def test_a_likely_slip_gets_a_note_until_it_is_mended(slip, note, remedy):
    assert note in notes(SOUND, slip)
    assert not notes(SOUND, slip | remedy)


def test_a_share_given_for_a_percentage():
    assert "did you mean 80?" in notes("cigre_mv", {"network.limits.trafo_loading_percent": 0.8})
