import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from vppcosim.errors import InputError
from vppcosim.scenario.examples import examples
from vppcosim.scenario.loading import read_yaml
from vppcosim.scenario.yaml_files import MAX_BYTES, parse_document, to_yaml


def parse(text):
    return parse_document(text, "f.yaml").data


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12:00", "12:00"),
        ("no", "no"),
        ("NO", "NO"),
        ("1e3", 1000.0),
        ("-.5", -0.5),
        ("010", 10),
        ("'10'", "10"),
        ("TRUE", True),
        ("~", None),
        (".nan", ".nan"),
        ("2024-01-22", "2024-01-22"),
        ("1-MV-rural--2-sw", "1-MV-rural--2-sw"),
        ("[1,2,3]", [1, 2, 3]),
    ],
)
def test_scalars_mean_what_people_mean(text, value):
    found = parse(f"key: {text}")["key"]
    assert found == value and type(found) is type(value)


def test_aliases_and_merges_agree_with_pyyaml():
    text = "a: &a {x: 1, y: [2]}\nb: &b {x: 3, z: 4}\nc: {y: 5, <<: [*a, *b]}\nd: *a\n"
    found = parse(text)
    assert found == yaml.safe_load(text)
    assert found["d"]["y"] is not found["a"]["y"]


BOMB = "a0: &a0 [1, 2]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: a: this key is on line 1 too"),
        ("a:\n\tb: 1", "line 2.*spaces, not tabs"),
        ("a: 1\nb:2\nc: 3", "line 2.*space after the colon"),
        ("a: {p: 1,5}", "line 1: a: '5' has no value; write decimals with a point"),
        ("a: [0,5, 0,6]", "decimal commas"),
        ('a: "C:\\Users\\x"', "Windows path"),
        ("a: [1, 2\nb: 3", "line 1: not valid YAML"),
        ("a: !!python/name:len", "tags such as"),
        ("a: &a [*a]", "no complete &a"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        pytest.param("a: " + "[" * 5000 + "]" * 5000, "deeper than the limit of 32", id="deep"),
        pytest.param(BOMB, "limit of 500,000 values", id="aliases"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "big.yaml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="limit of 8 MB"):
        read_yaml(tmp_path / "big.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n"])
def test_however_it_is_saved(tmp_path, encoding, line_end):
    example = examples()["cigre_mv"]
    text = example.read_text() + "name: Müller\u00a0€\n"
    (tmp_path / "s.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_yaml(tmp_path / "s.yaml") == read_yaml(example) | {"name": "Müller €"}


TEXTS = st.text() | st.sampled_from(["1e3", "no", "12:00", "NULL", "010", "<<", "a\u00a0b", "1."])
SCALARS = st.none() | st.booleans() | st.integers() | TEXTS
SCALARS |= st.floats(allow_nan=False, allow_infinity=False)


@given(st.dictionaries(TEXTS, st.recursive(SCALARS, lambda s: st.lists(s), max_leaves=8)))
def test_what_is_written_reads_back(data):
    assert parse(to_yaml(data)) == data
