import shutil

import pandapower as pp
import pytest

import vppcosim

# It would end a script block, run code, make a link in a figure and fetch from outside.
HOSTILE = "</script><img src=x onerror=alert(1)><a href='/x'>%{y}</a>&amp;"
_FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def feeder_scenario(tmp_path_factory):
    """Buses 10 - 20 - 30 and 10 - 40, without coordinates. The second day has 25 hours.

    From 06:00 the wind overloads line 0 and 1. Closing the tie to bus 40 overloads line 2 instead.
    """
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20.0, index=[10, 20, 30, 40], name=["a", HOSTILE, "c", "d"])
    pp.create_ext_grid(net, 10)
    for start, end in ((10, 20), (20, 30), (10, 40), (40, 30)):
        pp.create_line_from_parameters(net, start, end, 2.0, 0.3, 0.3, 10.0, 0.15)
    pp.create_switch(net, 30, 3, "l", closed=False, name=HOSTILE)
    file = tmp_path_factory.mktemp("feeder") / "feeder.json"
    pp.to_json(net, str(file))
    heat = {"heat_network": "town"}
    return {
        "name": HOSTILE,
        "start": "2024-10-26",
        "days": 2,
        "timezone": "Europe/Berlin",
        "calendar": {"horizon_hours": 1},
        "network": {
            "file": str(file),
            "allow_rings": True,
            "limits": {"line_mw": 4, "overrides": [{"element": "line", "which": [2], "mw": 1}]},
        },
        "series": {
            "wind": {"daily": [0.2] * 6 + [0.65, 0.95] + [0.3] * 16, "label": "synthetic"},
            "solar": {"daily": [0, 0.4, 0.8, 0]},
            "heat": {"daily": [0.8, 0.4]},
            "price": {"daily": [30, 31, 20, 160]},
        },
        "forecaster": "perfect",
        "units": {"farm": {"kind": "wind", "bus": 30, "p_max_mw": 7}},
        "vpps": {
            "town": {"units": {
                HOSTILE: {"kind": "battery", "bus": 30, "p_max_mw": 1, "energy_max_mwh": 20},
                "chp": {"kind": "chp", "p_max_mw": 1, **heat},
                "radiators": {"kind": "heat_load", "p_max_mw": 1, **heat},
            }},
            "roofs": {"use": "rule_based", "units": {"pv": {"kind": "pv", "p_max_mw": 2}}},
        },
    }  # fmt: skip


@pytest.fixture(scope="session")
def feeder_run(feeder_scenario, tmp_path_factory):
    return vppcosim.run(feeder_scenario, tmp_path_factory.mktemp("runs") / "feeder")


@pytest.fixture(scope="session")
def market_run(tmp_path_factory):
    """No grid, hourly products, a session and uncertain wind, on a day of 23 hours."""
    scenario = {
        "name": "market",
        "start": "2024-03-31",
        "timezone": "Europe/Berlin",
        "calendar": {
            "day_ahead_product_minutes": 60,
            "intraday": False,
            "sessions": [{"name": "noon", "closes": "10:00", "delivers_from": "12:00"}],
        },
        "series": {HOSTILE: {"synthetic": "wind"}, "price": {"daily": [30, 90]}},
        "vpps": {"park": {"units": {"wind": {"kind": "wind", "p_max_mw": 9, "profile": HOSTILE}}}},
    }
    return vppcosim.run(scenario, tmp_path_factory.mktemp("runs") / "market")


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, which other modules' tests must not meet."""
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (executable := next(found, None)):
        pytest.skip("no chromium on PATH, so the report is not opened in a browser")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on a console error, a dialog or any other request."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)
    complaints = []

    def opened(path):
        page, address = context.new_page(), path.as_uri()
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url != address and complaints.append(f"fetched {r.url}"))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    context.close()
    assert not complaints
