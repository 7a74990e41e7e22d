from textwrap import dedent

import pytest

SMALL = """\
    start: 2025-03-03
    series:
      price: {daily: [20, 80]}
      wind: {constant: 0.5}
    vpps:
      a:
        use: rule_based
        units:
          park: {kind: wind, p_max_mw: 20}
          store: {kind: battery, p_max_mw: 5, energy_max_mwh: 10}
    """


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text), encoding="utf-8")
        return path

    return write


@pytest.fixture
def small(write):
    return write("small.yaml", SMALL)
