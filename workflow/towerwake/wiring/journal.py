"""Which run and config made the report and each table, and how the last run ended.

`runs/` under the results holds each config, and `journal.json`. The report's page and its metrics
name their run. A folder with a report or a table that the last run did not confirm gets an
`OUTDATED.txt`, and the page says so at its top. Those marks are set when a run begins and removed
when it succeeds, so that a run which is killed leaves them too. `notebook.json` lists the results
that a notebook has written, of which Snakemake knows nothing.
"""

import hashlib
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

import yaml

from towerwake.config import Config
from towerwake.errors import StoreError
from towerwake.stores.staging import staged

SUMMARIES = ("report/index.html", "report/metrics.json", "loads/*.csv")
MARK = "OUTDATED.txt"
NOTICE = re.compile(r'\n<p id="run".*?</p>')
ALARM = ' style="padding: 1em; background: #b3261e; color: white; font-weight: bold"'
ENDINGS = {
    "running": "has not finished: it is still going, or it was killed",
    "failed": "failed",
    "finished": "did not ask for it",
}


class Journal:
    """The journal never stops a run: on a full disk, the jobs have the better message."""

    def __init__(self, results: str) -> None:
        self.root = Path(results)
        self.path = self.root / "runs" / "journal.json"
        self.notebook = self.path.with_name("notebook.json")
        self.run: dict[str, Any] = {"began": _now(), "config": None}

    def begin(self, study: Config) -> None:
        self.run["config"], text = _config_file(study)
        with suppress(OSError, StoreError):
            _write(self.root / self.run["config"], text)
        self.record("running")

    def record(self, state: str, confirmed: Collection[str] = ()) -> None:
        """Note the run's state. `confirmed` are the outputs that it has made or found current."""
        with suppress(OSError, StoreError):
            if self.root.is_dir():
                self._record({**self.run, "state": state}, confirmed)

    def current(self, study: Config) -> set[str]:
        """The report and the tables that are known to be this config's."""
        old = self._read()
        same = old["last_run"].get("config") == _config_file(study)[0]
        return {str(self.root / name) for name, f in old["files"].items() if same and f["current"]}

    @contextmanager
    def in_notebook(self, study: Config, outputs: Iterable[str]) -> Iterator[None]:
        """A run without Snakemake. The workflow's next run makes these `outputs` again."""
        current, made = self.current(study), {*outputs}
        self.begin(study)
        self.set_by_notebook(self.by_notebook() | made)
        yield
        self.record("finished", current | made)

    def by_notebook(self) -> set[str]:
        with suppress(OSError, ValueError):
            return {str(self.root / name) for name in json.loads(self.notebook.read_bytes())}
        return set()

    def set_by_notebook(self, paths: set[str]) -> None:
        if paths != self.by_notebook():
            with suppress(OSError, StoreError):
                _write(
                    self.notebook, json.dumps(sorted(os.path.relpath(p, self.root) for p in paths))
                )

    def _read(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError):
            return dict(json.loads(self.path.read_bytes()))
        return {"last_run": {}, "files": {}}

    def _record(self, run: dict[str, Any], confirmed: Collection[str]) -> None:
        old = self._read()
        maker = {key: old["last_run"].get(key) for key in ("began", "config")}
        files, marks = {}, dict[Path, str]()
        for file in sorted(file for pattern in SUMMARIES for file in self.root.glob(pattern)):
            name, text = file.relative_to(self.root).as_posix(), _without_notice(file)
            entry = old["files"].get(name, {})
            if entry.get("hash") != _hash(text):  # made since the journal's last entry
                entry = {**maker, "hash": _hash(text)}
            files[name] = entry | {"current": str(file) in confirmed}
            words = _words(files[name], run)
            _add_notice(file, text, files[name], words)
            if not files[name]["current"]:
                marks[file.parent] = marks.get(file.parent, "") + f"{file.name}: {words}\n"
        for mark in self.root.glob(f"*/{MARK}"):
            mark.unlink()
        for folder, text in marks.items():
            _write(folder / MARK, text)
        _write(self.path, json.dumps({"last_run": run, "files": files}, indent=1) + "\n")


def _config_file(study: Config) -> tuple[str, str]:
    """Its path under the results, and its text."""
    values = study.model_dump(mode="json", exclude_defaults=True)
    text = yaml.safe_dump(values, allow_unicode=True, sort_keys=False)
    return f"runs/config-{_hash(text)[:8]}.yaml", text


def _words(entry: dict[str, Any], run: dict[str, Any]) -> str:
    made = f"the run of {entry['began']}, with {entry['config']}" if entry["config"] else None
    words = f"Made by {made or 'an earlier run'}."
    if entry["current"]:
        return words
    config = f", with {run['config']}" if run["config"] else ""
    last = f"The last run, of {run['began']}{config}, {ENDINGS[run['state']]}."
    return f"This may be out of date. {words} {last}"


def _without_notice(file: Path) -> str:
    text = file.read_text(encoding="utf-8", errors="replace")
    if file.suffix == ".json":
        with suppress(ValueError):
            return _json({key: value for key, value in json.loads(text).items() if key != "run"})
    return NOTICE.sub("", text, count=1)


def _add_notice(file: Path, text: str, entry: dict[str, Any], words: str) -> None:
    """A table stays as it is, for the programs that read it. The others keep their times."""
    if file.suffix == ".html":
        notice = f'\n<p id="run"{"" if entry["current"] else ALARM}>{escape(words)}</p>'
        text = text.replace("</header>", f"{notice}</header>", 1)
    elif file.suffix == ".json" and text.endswith("}\n"):
        text = _json({"run": {k: v for k, v in entry.items() if k != "hash"}} | json.loads(text))
    else:
        return
    state = file.stat()
    _write(file, text)
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))


def _write(file: Path, text: str) -> None:
    with staged(file) as path:
        path.write_text(text, encoding="utf-8")


def _json(values: dict[str, Any]) -> str:
    return json.dumps(values, indent=1, ensure_ascii=False) + "\n"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _now() -> str:
    return datetime.now().astimezone().isoformat(" ", "seconds")
