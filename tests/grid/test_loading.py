import json
import sys

import numpy as np
import openpyxl
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest
from pandapower.io_utils import to_dict_of_dfs

from grid.cases import ROOT, own_injection, prepared, prepared_net
from vppcosim.errors import InputError
from vppcosim.grid import loading
from vppcosim.grid.model import GridModel
from vppcosim.grid.quiet import quietly

CIGRE = ROOT / "networks/cigre_mv.json"


def solved(grid):
    return GridModel(grid.spec).solve(own_injection(grid))


@pytest.fixture(scope="module")
def cigre_voltages():
    net = networks.create_cigre_network_mv(with_der=False)
    with quietly():
        pp.runpp(net, numba=False)
    return net.res_bus["vm_pu"].to_numpy()


@pytest.mark.parametrize(
    ("name", "lowest_pu", "line_losses_mw"),
    [
        ("case33bw.json", 0.91309, 0.202677),
        ("mv_oberrhein.json", 0.97562, 0.876018),
        ("example_1.6.1.json", 0.94496, 1.900520),
        ("example_3.1.2.json", 0.91202, 1.936712),  # has controllers and a tap characteristic
    ],
)
def test_public_files_give_what_pandapower_gives(shared_data, name, lowest_pu, line_losses_mw):
    net = pp.from_json_string(prepared(file=str(shared_data / "grids" / name)).spec.network_json)
    with quietly():
        pp.runpp(net, numba=False)
    assert net.res_bus["vm_pu"].min() == pytest.approx(lowest_pu, abs=1e-5)
    assert net.res_line["pl_mw"].sum() == pytest.approx(line_losses_mw, abs=1e-6)


def test_a_net_that_diverges_as_given_is_pointed_out(shared_data):
    (note,) = prepared(file=str(shared_data / "grids/electricity.xlsx")).notes
    assert "diverges with the net's own 1045.39 MW of load" in note


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_shipped_grid_is_cigre_in_any_encoding(tmp_path, cigre_voltages, encoding):
    path = tmp_path / "Netz ä.JSON"
    path.write_text(CIGRE.read_text(), encoding=encoding, newline="\r\n")
    np.testing.assert_allclose(solved(prepared(file=str(path))).vm_pu, cigre_voltages, atol=1e-9)


def test_excel_also_after_editing_by_hand(tmp_path, cigre_voltages):
    path = str(tmp_path / "net.xlsx")
    with pd.ExcelWriter(path, engine="openpyxl") as workbook:  # as to_excel, which needs xlsxwriter
        for name, table in to_dict_of_dfs(networks.create_cigre_network_mv()).items():
            table.to_excel(workbook, sheet_name=name)
    workbook = openpyxl.load_workbook(path)
    for name in ("bus", "switch"):
        workbook[name].insert_rows(4)
    workbook.save(path)
    np.testing.assert_allclose(solved(prepared(file=path)).vm_pu, cigre_voltages, atol=1e-9)
    header = [cell.value for cell in workbook["switch"][1]]
    workbook["switch"].cell(2, header.index("closed") + 1, "no")
    workbook.save(path)
    with pytest.raises(InputError, match="switch 0: closed is 'no'; enter TRUE or FALSE"):
        prepared(file=path)


def test_a_tap_characteristic_between_its_points():
    from pandapower.control import SplineCharacteristic

    net = networks.create_cigre_network_mv()
    curve = SplineCharacteristic(net, [-2, 0, 2], [11, 12, 15])
    net.trafo["tap_pos"] = 1.0
    net.trafo["tap_dependent_impedance"] = [True, False]
    net.trafo["vk_percent_characteristic"] = [curve.index, np.nan]
    stored = pp.from_json_string(prepared_net(net).spec.network_json)
    assert stored.trafo["vk_percent"].tolist() == pytest.approx([13.25, net.trafo.vk_percent[1]])


@pytest.mark.parametrize("place", ["top", "net", "cell"])
def test_a_file_cannot_import_a_module(tmp_path, monkeypatch, place):
    (tmp_path / "my_controllers.py").write_text("class Mine: ...")
    monkeypatch.syspath_prepend(tmp_path)
    foreign = {"_module": "my_controllers", "_class": "Mine", "_object": "{}"}
    document = json.loads(CIGRE.read_text())
    if place == "cell":
        table = json.loads(document["_object"]["bus"]["_object"])
        table["data"][0][0] = foreign
        document["_object"]["bus"]["_object"] = json.dumps(table)
    else:
        document["_object"]["extra"] = foreign
    path = tmp_path / "net.json"
    path.write_text(json.dumps(foreign if place == "top" else document))
    with pytest.raises(InputError, match=r"asks for the Python object 'my_controllers\.Mine'"):
        prepared(file=str(path))
    assert "my_controllers" not in sys.modules


def test_a_table_cannot_point_to_another_file(tmp_path):
    document = json.loads(CIGRE.read_text())
    (tmp_path / "bus.json").write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(tmp_path / "bus.json")
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="in place of data"):
        prepared(file=str(tmp_path / "net.json"))


@pytest.mark.parametrize("name", ["net.p", "net.json"])
def test_pickles_are_refused_by_any_name(tmp_path, name):
    pp.to_pickle(networks.simple_four_bus_system(), str(tmp_path / "saved.p"))
    (tmp_path / "saved.p").rename(tmp_path / name)
    with pytest.raises(InputError, match=r"pickles are refused.*to_json"):
        prepared(file=str(tmp_path / name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty|not valid JSON"),
        ('{"bus": ', "line 1, column 9: not valid JSON"),
        ('{"a": 1}', "holds no net"),
        ("[1, 2]", "holds no net"),
        ("[" * 100 + "]" * 100, "nested more than 40"),
        ("[" * 100_000, "nested more than 40"),
        ("PK but no workbook", "cannot be read as a pandapower net"),
    ],
    ids=range(7),
)
def test_files_that_hold_no_net(tmp_path, content, message):
    (tmp_path / "net.json").write_text(content)
    with pytest.raises(InputError, match=rf"net\.json.*({message})"):
        prepared(file=str(tmp_path / "net.json"))


def test_stated_limits(monkeypatch):
    monkeypatch.setattr(loading, "MAX_BUSES", 10)
    with pytest.raises(InputError, match="15 buses are more than the limit of 10"):
        prepared(file=str(CIGRE))
    monkeypatch.setattr(loading, "MAX_FILE_MB", 0.01)
    with pytest.raises(InputError, match=r"more than the limit of 0\.01 MB"):
        prepared(file=str(CIGRE))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"file": "nowhere.json"}, "No such file"),
        ({"name": "case33"}, "did you mean case33bw"),
        ({"name": "create_cigre_network_mv", "arguments": {"der": True}}, "it takes with_der"),
    ],
)
def test_wrong_sources(settings, message):
    with pytest.raises(InputError, match=message):
        prepared(**settings)


def test_all_faults_of_a_net_are_reported_at_once():
    net = networks.simple_four_bus_system()
    net.line.loc[0, "to_bus"] = 77
    net.line.loc[1, "length_km"] = np.nan
    net.f_hz = "n/a"
    with pytest.raises(InputError) as caught:
        prepared_net(net)
    first, frequency, second = caught.value.problems
    assert "f_hz is 'n/a'" in frequency
    assert "line 0: to_bus 77 is no bus of the net" in first
    assert "line 1: length_km is nan" in second
