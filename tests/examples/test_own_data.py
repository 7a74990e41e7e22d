"""Follows docs/own-data.md block by block."""

import re
import shlex
from pathlib import Path

import pytest

import vppcosim
from vppcosim.cli.app import main

PAGE = Path(__file__).parents[2] / "docs" / "own-data.md"
CENTS = [8.5, 7.9, 7, 7, 7, 8, 10, 13, 11, 8, 5, 2, 1, -0.5, 1, 3, 6, 9, 13, 17, 18, 14, 11, 9]


def price_file(excerpt):
    rows = [
        f"{day}.06.2024;{hour:02}:00;{cents + (day - 10) / 10:.2f};21000"
        for day in range(10, 21)
        for hour, cents in enumerate(CENTS)
    ]
    rows = [re.sub(r"\.(\d\d);21000", r",\1;21000", row) for row in rows]
    text = "\n".join([excerpt.splitlines()[0], *rows])
    assert text.startswith(excerpt)
    return text


def test_the_how_to_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if language == "csv":
            Path("prices.csv").write_text(price_file(block), encoding="cp1252")
        elif language == "yaml":
            Path("scenario.yaml").write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        for program, *arguments in map(shlex.split, block.splitlines() * (language == "sh")):
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            with pytest.raises(SystemExit) as end:
                main(arguments)
            assert (program, end.value.code) == ("vppcosim", 0), arguments

    results = vppcosim.open_run("first")
    prices = results.prices.query("market == 'day_ahead'").price_eur_mwh
    assert list(prices[::4]) == pytest.approx([10 * (cents + 1) for cents in CENTS])
    assert results.kpis["congested_steps"] > 0 and results.kpis["relief_mwh"] > 0
    assert results.kpis["violated_steps_accepted"] == 0
    assert set(results.units.unit) == {"battery", "sgen_0"}
    assert Path("first/report.html").is_file()
