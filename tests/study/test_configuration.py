"""From the text of a configuration to named runs, without running any."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from workflows import ROOT

from slar.errors import SettingsError
from slar.study.definition.configuration import Configuration
from slar.study.definition.language import Study
from slar.study.execution import resources
from slar.study.paths import store_path

BASE = "base: {case: {name: landau, dims: 2}, t_end: 1, cfl: 2}"
PAPER = ROOT / "config" / "paper.yaml"


@pytest.fixture
def configured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "none.yaml").write_text("studies:")

    def read(text, encoding="utf-8", **command_line):
        (tmp_path / "own.yaml").write_text(text, encoding)
        return Configuration([tmp_path / "none.yaml", tmp_path / "own.yaml"], command_line)

    return read


@pytest.fixture
def planned(configured):
    return lambda keys, **more: configured(f"studies: {{s: {{{keys}}}}}", **more).plan("s")


def labels(plan):
    return [tuple(entry.labels.values()) for entry in plan.entries]


def test_false_draws_no_figures_and_an_empty_list_the_usual_ones(planned):
    assert planned(f"{BASE}, figures: false").drawings == {}
    assert planned(f"{BASE}, figures: []").figures == planned(BASE).figures
    assert planned(f"{BASE}, figures: null").figures == planned(BASE).figures
    assert planned(BASE).figures == ["histories", "cost"]


def test_defaults_that_are_not_written_have_their_labels(planned):
    electrons = "{e: {collisions: {model: bgk, rate: 0}}}"
    base = f"base: {{case: {{name: plasma, light_speed: 5, species: {electrons}}}, t_end: 1}}"
    sweep = "case.relativistic: [false, true], case.species.e.collisions.scaling: [constant]"
    assert labels(planned(f"{base}, sweep: {{{sweep}}}")) == [
        (False, "constant"),
        (True, "constant"),
    ]


def test_the_formulas_of_a_drift_are_told_apart(planned):
    case = "{name: plasma, dims: 2, species: {e: {}}}"
    drifts = "[[sin(x / 2), -1], [1, 2]]"
    plan = planned(f"base: {{case: {case}, t_end: 1}}, sweep: {{case.species.e.drift: {drifts}}}")
    assert labels(plan) == [("sin(x / 2); -1.0",), ("1.0 2.0",)]


def test_rows_are_crossed_with_the_sweep(planned):
    plan = planned(f"{BASE}, sweep: {{n: [8, 16]}}, runs: [{{case.alpha: 0.1}}, {{v_max: 6}}]")
    two_pi = pytest.approx(6.283185)
    assert plan.varied == ["case.alpha", "v_max", "n"]
    assert labels(plan) == [(0.1, two_pi, 8), (0.1, two_pi, 16), (0.01, 6, 8), (0.01, 6, 16)]


@pytest.mark.parametrize(
    "sweep",
    [
        "tolerance: [1e-3, 0.001, 1E-3, 1.0e-3, '1e-3']",
        "n: [10, 010, 10.0, '10']",
        "tree: [paired, Paired, '((x, vx), (y, vy))', [[x, vx], [y, vy]]]",
        "max_rank: [8, {leaf: 8, inner: 8}]",
        "case: [landau, Landau, {name: landau, dims: 2, alpha: 1e-2}]",
    ],
)
def test_spellings_of_one_value_are_one_run(planned, sweep):
    assert len(planned(f"{BASE}, sweep: {{{sweep}}}").entries) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_editors_encodings_give_the_same_runs(configured, planned, encoding):
    text = f"# Grüße\r\nstudies:\r\n  s: {{{BASE}}}\r\n"
    assert configured(text, encoding).plan("s").runs == planned(BASE).runs


def test_values_that_the_command_line_made_text(configured, planned):
    study = {
        "base": {"case": {"name": "Landau", "dims": "2"}, "t_end": "1", "conserve": "false"},
        "sweep": {"max_rank": ["4", "null"]},
        "timing": "false",
    }
    from_text = configured("studies:", studies={"s": study}, set={"cfl": "2e0"}).plan("s")
    typed = planned(f"{BASE}, sweep: {{max_rank: [4, null]}}", set={"conserve": False})
    assert from_text == typed
    assert labels(typed) == [(4,), (None,)]


def test_a_swept_step_replaces_the_base_cfl(configured):
    configuration = configured(f"studies: {{s: {{{BASE}, sweep: {{dt: [0.1, 0.2]}}}}}}")
    found = [configuration.catalogue.settings[run] for run in configuration.plan("s").runs]
    assert [(each.cfl, each.dt) for each in found] == [(None, 0.1), (None, 0.2)]


def test_a_reference_is_the_same_run_with_its_settings_changed(planned):
    plan = planned(f"{BASE}, sweep: {{n: [8, 16], cfl: [1, 2]}}, reference: [reversal, {{n: 16}}]")
    runs = [entry.run for entry in plan.entries]
    assert [entry.reference for entry in plan.entries] == runs[2:] * 2
    assert len(plan.runs) == 4
    assert plan.parts[""].refine == ["n", "cfl"]


def test_set_only_and_method(planned):
    study = f"{BASE}, sweep: {{method: [paper, fast], n: [8, 16, 32]}}"
    assert labels(planned(study, method="paper", only={"n": ["16.0", "32"]})) == [
        ("paper", 16),
        ("paper", 32),
    ]
    assert labels(planned(study, set={"n": "64"})) == [("paper", 64), ("fast", 64)]


def test_an_override_need_only_suit_the_chosen_target():
    configuration = Configuration([PAPER], {"set": {"tree": "((x,vy),(y,vx))"}})
    assert len(configuration.plan("trees").runs) == 1
    with pytest.raises(SettingsError, match="study landau: part weak: tree"):
        configuration.plan("landau_weak")


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_the_papers_scale(method):
    configuration = Configuration([PAPER], {"scale": "paper", "method": method})
    for target in ("landau_weak", "landau_strong", "two_stream"):
        runs = [configuration.catalogue.settings[run] for run in configuration.plan(target).runs]
        assert [run.nx + run.nv for run in runs] == [(64,) * 6, (128,) * 6, (256,) * 6]
        for run in runs:
            assert (run.t_end, run.method) == (35, method)
            assert (run.cfl, run.dt) == ((5, None) if method == "paper" else (None, 0.1))
            assert bool(run.min_rank) == (method == "paper" and target == "two_stream")
    assert configuration.timed_runs == set(configuration.plan("scaling").runs)


def test_a_custom_run_is_named_by_its_files_content_not_their_folder(tmp_path):
    def name(folder, helper):
        (folder := tmp_path / folder).mkdir(exist_ok=True)
        (folder / "f.py").write_text("from helper import f0")
        (folder / "helper.py").write_text(helper)
        case = "{name: custom, length: 1, f0: 'f.py:f0'}"
        (folder / "c.yaml").write_text(f"studies: {{s: {{base: {{case: {case}, t_end: 1}}}}}}")
        return Configuration([folder / "c.yaml"], {}).plan("s").entries[0].run

    assert name("here", "f0 = 1") == name("there", "f0 = 1") != name("here", "f0 = 2")


def test_another_solvers_run_is_used_only_on_request(planned):
    current = planned(BASE).entries[0].run
    earlier = current.rpartition("-")[0] + "-000000"
    store_path(earlier).mkdir(parents=True)
    assert planned(BASE).entries[0].run == current
    assert planned(BASE, solver="any").entries[0].run == earlier


def test_resources_follow_the_settings_and_grow_on_retry():
    configuration = Configuration([PAPER], {"scale": "paper"})
    small, _, large = map(
        configuration.catalogue.settings.get, configuration.plan("two_stream").runs
    )
    for resource in (resources.memory_mb, resources.minutes):
        assert resource(small, 1) < resource(large, 1) < resource(large, 2)


THOUSAND = list(range(8, 1008))
FAULTS = {
    f"{BASE}, sweeep: {{}}": "studies.s: unknown key 'sweeep'; did you mean 'sweep'",
    f"{BASE}, n: 8": "belongs under `base`",
    f"{BASE}, sweep: {{tolerence: [1e-3]}}": "did you mean 'tolerance'",
    f"{BASE}, sweep: {{n: [8, 4]}}": r"study s: n: .*run with n=4",
    f"{BASE}, sweep: {{n: []}}": "studies.s.sweep.n",
    f"{BASE}, sweep: {{cfl: [1], dt: [0.1]}}": "cfl and dt",
    f"{BASE}, sweep: {{n: [8]}}, runs: [{{n: 16}}]": "both `sweep` and `runs`",
    f"{BASE}, sweep: {{n: {THOUSAND}, seed: {THOUSAND}, cfl: {THOUSAND}}}": "1,000,000,000 runs",
    f"{BASE}, {BASE}": "base",
    f"{BASE}, reference: finest": "expected reversal",
    f"{BASE}, reference: {{t_end: 2}}": "must share t_end",
    f"{BASE}, reference: {{n: 1}}": "reference: n",
    f"{BASE}, refine: n": "does not vary",
    f"{BASE}, sweep: {{tree: [paired, separated]}}, refine: tree": "not a number",
    f"{BASE}, figures: [history]": "did you mean 'histories'",
    f"{BASE}, figures: [dispersion]": "varies case.k",
    f"{BASE}, slice: {{vy: 100}}": "slice",
    f"{BASE}, when: [{{scale: huge}}]": "quick",
    "base: {case: landau, t_end: 1, cfl: 1, dt: 1}": "cfl and dt",
    "base: {case: landau, t_end: 1}, figures: sampling": "dims: 2",
    "base: {case: {name: custom, length: 1, f0: 'no.py:f'}, t_end: 1}": "no file",
    "base: 3": "studies.s.base",
}


@pytest.mark.parametrize("keys", FAULTS, ids=FAULTS.get)
def test_a_fault_is_one_line_that_names_the_file(configured, keys):
    with pytest.raises(SettingsError, match=FAULTS[keys]) as caught:
        configured(f"studies: {{s: {{{keys}}}}}")
    assert "own.yaml" in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", ["../up", "a b", "a;b", "$(x)", "-n", "a.b", "runs", "All", "{x}"])
def test_names_cannot_leave_the_results_or_reach_the_shell(configured, name):
    with pytest.raises(SettingsError, match="name"):
        configured(f"studies: {{'{name}': {{{BASE}}}}}")
    with pytest.raises(SettingsError, match="name"):
        configured("studies:", folder=name)


def test_a_part_cannot_take_another_studys_name(configured):
    with pytest.raises(SettingsError, match="twice"):
        configured(f"studies: {{a: {{{BASE}, parts: {{b: {{}}}}}}, A_b: {{{BASE}}}}}")


_KEYS = st.sampled_from([*Study.model_fields, "n", "dt", "case", "case.k", "tree", "max_rank", "y"])
_VALUES = st.recursive(
    st.sampled_from([None, True, 0, 16, 0.5, "", "reversal", "paper", "n", "landau", "cost"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_KEYS, inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(key=_KEYS, value=_VALUES, option=st.sampled_from(["set", "only", None]))
def test_any_structure_is_a_plan_or_a_settings_error(key, value, option):
    study = {"base": {"case": "landau", "t_end": 1}}
    command_line = {"studies": {"s": study}, option: {key: value}}
    if option is None:
        command_line = {"studies": {"s": study | {key: value}}}
    try:
        assert Configuration([], command_line).plan("s").entries
    except SettingsError as error:
        assert "\n" not in str(error)
