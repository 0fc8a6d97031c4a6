import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.errors import SettingsError
from slar.settings.reading import MAX_BYTES, parse_yaml, read_yaml

TEXT = "# Dämpfung – 5 €\ncase:\n  name: landau\n  alpha: -0.5\ntolerance: 1e-4\n"
MEANING = {"case": {"name": "landau", "alpha": -0.5}, "tolerance": 0.0001}
FORMS = {
    "utf-8": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "tabs between words": TEXT.replace(": ", ":\t").replace("\n", "\t\n\t\n").encode(),
    "pasted": TEXT.replace(" ", "\u00a0").replace("-", "−").encode(),
    "json": b'{"case": {"name": "landau", "alpha": -0.5}, "tolerance": 1e-04}',
    "json with tabs": b'{\n\t"case": {"name": "landau", "alpha": -0.5},\n\t"tolerance": 1e-4\n}',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_reads_the_same(form, tmp_path):
    (tmp_path / "run.yaml").write_bytes(FORMS[form])
    assert read_yaml(tmp_path / "run.yaml") == MEANING


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1e-4, 1E-4, 1.0e-4]", [0.0001] * 3),
        ("010", 10),
        ("[1:30, 2026-01-01, 0x10, no]", ["1:30", "2026-01-01", "0x10", "no"]),
        ("[32,64,128]", [32, 64, 128]),
        ("[0.5,1.5, 2]", [0.5, 1.5, 2]),
        ("{on: 1, 2024: 2}", {"on": 1, "2024": 2}),
        ("[&a {n: 8, cfl: 1}, {<<: *a, n: 9}]", [{"n": 8, "cfl": 1}, {"n": 9, "cfl": 1}]),
    ],
)
def test_values_mean_what_people_expect(text, value):
    assert parse_yaml(text, "text") == value


BOMB = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(2000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: 8\ncfl: 1\nn: 16\n", "line 3: duplicate key 'n', first on line 1"),
        ("n: 8\ncase: {k: 1, k: 2}\n", "line 2: duplicate key 'k'"),
        ("n: 8\ncase:\n\tname: landau\n", "line 3: indented with a tab"),
        ("n: 8\ncase: {name: landau, alpha: 0,5}\n", "line 2: '0,5' looks like a decimal comma"),
        ("tolerance: [0,001]\n", "line 1: '0,001' looks like a decimal comma"),
        ("cfl: [2,5, 1,5]\n", "line 1: '2,5' looks like a decimal comma"),
        ("n: 8\nnx: [8, 8\ncfl: 1\n", "line 2: not valid YAML"),
        ("n: 8\ncfl:1\ndt: 1\n", "line 2: not valid YAML"),
        ("n: !!python/name:os.getcwd\n", "line 1: not valid YAML"),
        ("n: !!int many\n", "not valid YAML"),
        ("n: 8\n\0", "line 2: the character"),
        ("a: &a [*a]\n", "no finished anchor"),
        ("n: " + "[" * 33 + "]" * 33, "deeper than the limit of 32"),
        ("n: " + "[" * 100_000, "nest"),
        (CHAIN, "deeper than the limit of 32"),
        (BOMB, "more than the limit of 1,000,000 values"),
        ("#" * (MAX_BYTES + 1), "larger than the limit of 1 MiB"),
        ("# nothing\n", "the file is empty"),
        ("n = 8\n", "expected lines such as 'key: value'"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_file_and_line(text, message, tmp_path):
    (tmp_path / "run.yaml").write_text(text)
    with pytest.raises(SettingsError) as error:
        read_yaml(tmp_path / "run.yaml")
    assert str(error.value).startswith(str(tmp_path / "run.yaml"))
    assert message in str(error.value)


PIECES = [*"[]{}:,-?&*!|>'\"#%\n\t 01an", "<<", "---", "!!set", "!!binary", ": ", "\x85", "é"]


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_either_read_or_refused_in_one_line(text):
    try:
        parse_yaml(text, "text")
    except SettingsError as error:
        assert len(str(error).splitlines()) == 1
