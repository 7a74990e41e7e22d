import json
from dataclasses import replace

import pandas as pd
import pytest

from vppcosim.studies.irrigation import reporting, solving
from vppcosim.studies.running import run_study


@pytest.fixture(scope="module")
def folder(shared_data, tmp_path_factory):
    """The real year with one pond, and with new contracts only at the prices as they were."""
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    for file in (shared_data / "spain_2017").iterdir():
        (data / file.name).write_bytes(file.read_bytes())
    (data / "irrigation.yaml").write_text("ponds: [PS4]")
    solved = {}

    def once_for_each_system(case):
        if len(case.ponds) not in solved:
            solved[len(case.ponds)] = solving.dispatch_with_charges(case)
        operation, gap = solved[len(case.ponds)]
        return solving.Solved(replace(operation, case=case), gap)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reporting, "dispatch_with_charges", once_for_each_system)
        run_study("irrigation", data, out)
    return out


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_real_prices_give_the_published_profit(summary):
    assert summary["dispatch_profit_eur"] == pytest.approx(3_995_125, rel=0.03)
    assert summary["mean_sale_price_eur_mwh"] == pytest.approx(47.67, rel=0.03)
    assert not summary["synthetic_prices"]
    assert "stand-ins" in summary["notes"][0]


def test_the_accounts_are_those_of_table_11(summary):
    s = summary
    assert s["generation_mwh"] + s["import_mwh"] == pytest.approx(s["demand_mwh"] + s["export_mwh"])
    cost = 16.49 * s["wind_mwh"] + 16.19 * s["hydro_mwh"] + 7.4 * s["solar_mwh"]
    assert s["dispatch_profit_eur"] == pytest.approx(
        s["income_eur"] - s["purchase_cost_eur"] - cost
    )


def test_management_raises_profit_and_cuts_imports(summary):
    assert summary["managed_profit_eur"] > summary["unmanaged_profit_eur"] + 1000
    assert summary["managed_import_mwh"] < summary["unmanaged_import_mwh"] - 10
    assert summary["unmanaged_import_mwh"] == pytest.approx(summary["import_mwh"], abs=0.01)
    assert summary["optimality_gap"] < 1e-4


def test_figures_stand_beside_their_published_ones(folder):
    by_price = pd.read_csv(folder / "dispatch_by_price.csv", index_col=[0, 1])
    assert by_price.loc[("export_mwh", -40), "published"] == 140_157
    assert by_price.loc["dispatch_profit_eur", "computed"].diff().min() > 500_000
    charges = pd.read_csv(folder / "demand_charges_by_price.csv", index_col=[0, 1, 2])
    income = charges.xs("income_eur", level="quantity")
    assert len(income) == 4
    assert (income["difference_percent"].abs() < 5).all()
    other_wind = pd.read_csv(folder / "dispatch_other_wind.csv", index_col=0)
    assert other_wind.loc["import_mwh", "published"] == 2608
