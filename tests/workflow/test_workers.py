"""Jobs that share a process."""

import json
import signal
import time

import psutil
import pytest

from towerwake.wiring import workers

SCRIPT = """\
import os, signal
from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.wiring.job import run

def main(job):
    print("chatter")
    log.info("%s in %d", job.settings["do"], os.getpid())
    if job.settings["do"] == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if job.settings["do"] == "fail":
        raise DataError("a.nc: is bad")

run(main)
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    pool = workers.Pool()

    def run(name):
        log = tmp_path / f"{name}.log"
        status = pool.run(
            [f"{tmp_path}/script.py", "--settings", json.dumps({"do": name}), f"--log={log}"], 1
        )
        return status, int(log.read_text().splitlines()[0].split()[-1])

    yield run
    pool.close()


def test_jobs_share_a_process_until_one_fails_and_keep_their_own_logs(job, tmp_path):
    (first, process), second, failed = job("one"), job("two"), job("fail")
    assert (first, second, failed) == (0, (0, process), (1, process))
    assert "two in" not in (tmp_path / "one.log").read_text()
    assert "a.nc: is bad" in (tmp_path / "fail.log").read_text()
    status, other = job("kill")
    assert (status, other != process) == (-signal.SIGKILL, True)
    assert job("three")[0] == 0


def test_an_idle_process_ends(job, monkeypatch):
    monkeypatch.setattr(workers, "IDLE_SECONDS", 0.0)
    _, process = job("one")
    deadline = time.monotonic() + 30
    while psutil.pid_exists(process):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("seconds", [0, 0.005, 0.01, 0.02, 0.04])
def test_ctrl_c_while_a_process_starts_is_no_failure(seconds):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # `pytest &` ignores it
    worker = workers.Worker(1)
    signal.signal(signal.SIGINT, before)
    time.sleep(seconds)
    worker.process.send_signal(signal.SIGINT)
    assert worker.close() == -signal.SIGINT


def test_a_ctrl_c_that_a_library_turns_into_an_error_is_still_a_quiet_ctrl_c(tmp_path, capfd):
    (tmp_path / "script.py").write_text(
        "import signal\n"
        "try:\n"
        "    signal.raise_signal(signal.SIGINT)\n"
        "except KeyboardInterrupt:\n"
        "    raise ImportError('a compiled module failed to load')\n"
    )
    assert workers.Worker(1).run([str(tmp_path / "script.py")]) == -signal.SIGINT
    assert capfd.readouterr().err == ""
