"""The command and the wiring's parts, without a run."""

import os
import re
import shutil

import pytest

from support import ROOT
from towerwake.cli import main
from towerwake.errors import DataError
from towerwake.wiring import fingerprint, inputs

LEARNING = {"ingest", "pod", "project", "fit", "model"}


def test_init_starts_from_a_built_in_wake_and_keeps_the_demo_at_hand(tmp_path):
    main(["init", str(tmp_path / "new")])
    main(["init", str(tmp_path / "old"), "--demo"])
    for copy, source in {
        "new/config/config.yaml": "starter.yaml",
        "new/config/demo.yaml": "config.yaml",
        "old/config/config.yaml": "config.yaml",
    }.items():
        assert (tmp_path / copy).read_bytes() == (ROOT / "config" / source).read_bytes()


def test_init_replaces_nothing(tmp_path):
    main(["init", str(tmp_path)])
    main(["init", str(tmp_path)])
    (tmp_path / "config" / "config.yaml").write_text("seed: 1")
    with pytest.raises(SystemExit, match=r"config\.yaml: exists already"):
        main(["init", str(tmp_path)])
    assert (tmp_path / "config" / "config.yaml").read_text() == "seed: 1"


def test_the_help_of_run_is_short_and_its_targets_are_rules(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["run", "--help"])
    text = capsys.readouterr().out
    assert text.startswith("usage: towerwake run")
    assert text.count("\n") < 30
    rules = "".join(file.read_text() for file in [ROOT / "Snakefile", *ROOT.glob("rules/*.smk")])
    targets = re.findall(r"(?m)^  ([a-z]\w+)  ", text)
    assert len(targets) >= 4
    assert [name for name in targets if f"rule {name}:" not in rules] == []


@pytest.mark.parametrize("words", [["--profile", "slurm"], ["--profile=slurm"]])
def test_a_study_without_a_slurm_profile_gets_ours(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [])
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("snakemake.cli.main", " ".join)
    for wanted in (ROOT / "slurm", "slurm"):
        with pytest.raises(SystemExit) as stop:
            main(["run", "--full-output", *words])
        assert stop.value.code.endswith(" ".join(words).replace("slurm", str(wanted)))
        shutil.copytree(ROOT / "slurm", "slurm", dirs_exist_ok=True)


@pytest.fixture
def affected(tmp_path, monkeypatch):
    """affected(file, pattern, replacement): the scripts whose code hash that edit changes."""
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(fingerprint.PACKAGE, tmp_path / "towerwake", ignore=ignore)
    monkeypatch.setattr(fingerprint, "PACKAGE", package)

    def hashes():
        fingerprint._read.cache_clear()
        fingerprint._definitions.cache_clear()
        scripts = (ROOT / "scripts").glob("*.py")
        return {script.stem: fingerprint.code_digest.__wrapped__(script) for script in scripts}

    def edit(file, pattern, replacement):
        before, text = hashes(), (package / file).read_text(encoding="utf-8")
        assert re.search(pattern, text)
        (package / file).write_text(re.sub(pattern, replacement, text), encoding="utf-8")
        return {name for name, found in hashes().items() if found != before[name]}

    yield edit
    fingerprint._read.cache_clear()


def test_an_edit_to_the_package_changes_only_the_rules_that_reach_it(affected):
    found = affected("synthesis/noise.py", r"\Z", "# edited\n")
    assert "realise" in found
    assert not found & LEARNING


@pytest.mark.parametrize(
    ("file", "section", "expected"),
    [
        ("loads.py", "Loads", set()),
        ("root.py", "Config", set()),
        ("output.py", "Output", set()),
        ("model.py", "SynthesisSettings", {"fit"}),
        ("model.py", "PodSettings", {"pod"}),
        ("reading.py", "Units", {"ingest", "pod"}),
    ],
)
def test_a_new_key_changes_only_the_rules_that_use_its_section(affected, file, section, expected):
    found = affected(f"config/{file}", rf"(class {section}\(.*\n)", r"\1    new: int = 0\n")
    assert found >= {"report", *expected}
    assert found & {"ingest", "pod"} <= expected


def test_prose_under_config_changes_no_rule(affected):
    assert not affected("config/reading.py", r'(description="|    """(?=\w))', r"\1Edited. ")
    assert not affected("config/__init__.py", r"\Z", "# edited\n")


@pytest.fixture(params=["small", "large", "built in"])
def store(request, tmp_path, monkeypatch):
    """An input of two files, which a run has pinned as `input`."""
    monkeypatch.setenv(inputs.PINS_VARIABLE, str(tmp_path / "pins"))
    monkeypatch.setattr(inputs, "_hashes", {})
    monkeypatch.setattr(inputs, "WHOLE_BYTES", 10**6 if request.param == "small" else 10)
    if request.param == "built in":
        monkeypatch.setattr(inputs, "PACKAGE", tmp_path)
    (folder := tmp_path / "store").mkdir()
    for name in "ab":
        (folder / name).write_bytes(bytes(10**5))
    inputs.pinned("input", [folder])
    return folder


def overwrite(file, content):
    """With no trace in its time."""
    state = file.stat()
    file.write_bytes(content)
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))


CHANGES = {
    "same size and time": lambda store: overwrite(store / "b", b"1" * 10**5),
    "a file more": lambda store: (store / "c").touch(),
    "a file less": lambda store: (store / "b").unlink(),
    "gone": shutil.rmtree,
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_stops_the_job_that_runs_and_the_next(store, change):
    hashes = {"input": inputs.pinned("input", [store])}
    for action in (change, lambda _: pytest.fail("the next job has started")):
        with pytest.raises(DataError, match="the input has changed"), inputs.unchanged(hashes):
            action(store)


def test_an_edit_that_is_taken_back_during_a_job_stops_that_job_alone(store):
    def edit_and_take_back():
        before = (store / "a").stat().st_ctime_ns
        while (store / "a").stat().st_ctime_ns == before:  # the system's clock is coarse
            overwrite(store / "a", b"1")
            overwrite(store / "a", bytes(10**5))

    hashes = {"input": inputs.pinned("input", [store])}
    with pytest.raises(DataError, match="has changed"), inputs.unchanged(hashes):
        edit_and_take_back()
    with inputs.unchanged(hashes):
        (store / ".snakemake_timestamp").touch()


def test_only_a_large_input_of_the_users_counts_by_its_time(store, request):
    before = inputs.input_hash([store])
    os.utime(store / "a", (1, 1))
    assert (inputs.input_hash([store]) != before) == ("[large]" in request.node.name)
