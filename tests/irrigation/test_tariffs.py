import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from vppcosim.clock import Clock
from vppcosim.errors import InputError
from vppcosim.studies.irrigation import published
from vppcosim.studies.irrigation.case import hourly_months
from vppcosim.tariffs import SPAIN_2017, read_tariff

YEAR = Clock(start=date(2017, 1, 1), days=365, timezone="Europe/Madrid")
TEXT = SPAIN_2017.read_text(encoding="utf-8")


def edited(tmp_path, *changes):
    text = TEXT
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (tmp_path / "tariff.yaml").write_text(text, encoding="utf-8")
    return tmp_path / "tariff.yaml"


def hours_table(tariff):
    hours = np.zeros((6, 12), dtype=int)
    np.add.at(hours, (tariff.hourly_periods(YEAR), hourly_months(YEAR)), 1)
    hours[5, [2, 9]] += [1, -1]  # Table 3 has no clock changes
    return hours


def test_the_published_contracts_cost_what_they_should():
    first, second = (np.divide(published.CONTRACTED_KW[case], 1000) for case in (0, 3))
    assert read_tariff().power_cost_eur(first) == pytest.approx(291_252, abs=1)
    assert read_tariff().power_cost_eur(second) == pytest.approx(267_130, abs=1)  # not as printed


def test_the_calendar_is_table_3_but_for_five_working_days():
    surplus = np.zeros((6, 12), dtype=int)
    surplus[:, 8] = [0, 0, 6, 10, 0, -16]
    surplus[:, 10] = [0, 0, 12, 20, 0, -32]
    surplus[:, 11] = [12, 20, 0, 0, 0, -32]
    assert (hours_table(read_tariff()) - published.HOURS == surplus).all()


def test_five_holidays_give_table_3_exactly(tmp_path):
    holidays = "holidays: [2017-09-11, 2017-11-01, 2017-11-02, 2017-12-06, 2017-12-08]"
    tariff = read_tariff(edited(tmp_path, ("holidays: []", holidays)))
    assert (hours_table(tariff) == published.HOURS).all()


@pytest.mark.parametrize(
    ("day", "periods"),
    [
        (date(2017, 1, 9), "666666662211122222111222"),
        (date(2024, 2, 29), "666666662211122222111222"),
        (date(2017, 3, 1), "666666664444444433333344"),
        (date(2017, 6, 15), "666666664333333444444444"),
        (date(2017, 6, 16), "666666662221111111122222"),
        (date(2017, 10, 2), "666666665555555555555555"),
        (date(2017, 10, 29), "6" * 25),
        (date(2017, 8, 1), "6" * 24),
    ],
)
def test_periods_follow_the_wall_clock(day, periods):
    clock = Clock(start=day, days=1, timezone="Europe/Madrid")
    assert "".join(map(str, read_tariff().hourly_periods(clock) + 1)) == periods


def test_prices_follow_equations_14_and_15():
    tariff, market = read_tariff(), np.array([50.0, -100.0])
    expected = [(50 + 4.5 + 6.4) * 1.068 * 1.15 + 1 + 26.7, (-100 + 4.5) * 1.054 * 1.15 + 1 + 2.1]
    assert tariff.purchase_eur_mwh(market, np.array([0, 5])) == pytest.approx(expected)
    assert tariff.sale_eur_mwh(market) == pytest.approx([46.0, -93.5])


def test_other_spellings_give_the_same_calendar(tmp_path):
    path = edited(
        tmp_path,
        ("[Jan, Feb, Dec]", "december to FEBRUARY\n      days: Monday, tue, Wed, thu, fri"),
        ("16 Jun - 31 Jul", "June 16 – July"),
        ("[10-13, 18-21]", '"10:00-13:00, 18 – 21 h"'),
    )
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert (read_tariff(path).hourly_periods(YEAR) == read_tariff().hourly_periods(YEAR)).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[10-13,", "[9-13,", "9-10 h on 1 January in 'P2'.*'P1' already"),
        ("[8-24]", "[22-6]", r"line \d+.*'22-6' is no span"),
        ("[8-24]", "[8:30-24]", "whole hours"),
        ("31 Jul", "31 Jun", "names no dates"),
        ("16 Jun - 31 Jul", "06-07", "English words"),
        ("{P5: [8", "{P7: [8", "names 'P7'.*gives 'P5' no hours"),
        ("holidays: []", "holidays: [20171208]", "no date"),
        ("holidays: []", "holidays: [01/05/2017]", "no date"),
        ("Europe/Madrid", "Madrid", "no time zone"),
        ("kw: 1.4064", "kw: 1,4064", "decimal point"),
        ("tax_fraction: 0.07", "tax_fraction: 7", "less than 1"),
        ("ordered_contracts", "orderd_contracts", "did you mean 'ordered_contracts'"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"tariff.yaml.*{message}"):
        read_tariff(edited(tmp_path, (old, new)))


def test_all_faults_come_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        read_tariff(edited(tmp_path, ("[8-24]", "[8-25]"), ("39.139427", "-1")))
    assert len(caught.value.problems) == 2


def test_the_tariff_in_the_manual_is_valid(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "irrigation.md").read_text(encoding="utf-8")
    (tmp_path / "t.yaml").write_text(re.search("```yaml\n(# tariff.yaml.*?)```", manual, re.S)[1])
    days = [date(2025, 12, 5), date(2025, 12, 6), date(2025, 12, 8)]
    at_noon = [day[12] for day in read_tariff(tmp_path / "t.yaml").calendar.periods_on(days)]
    assert at_noon == ["peak", "shoulder", "night"]
