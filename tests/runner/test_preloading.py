"""A step in a fork of the server must behave as the command that Snakemake thinks it is."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from running import SURVEY, write_study

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")

STARTER = """
import os, sys
from epilatent.runner.preloading import start_server
start_server()
print(os.environ["EPILATENT_SERVER"], flush=True)
sys.stdin.read()
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}


@pytest.fixture(scope="module")
def address():
    with subprocess.Popen([sys.executable, "-c", STARTER], **PIPES) as starter:
        yield starter.stdout.readline().strip()


def begin(folder, address, **options):
    """A job that waits for its config, and the process that does its work."""
    write_study(folder, {})
    job = subprocess.Popen(
        [sys.executable, "-m", "epilatent.runner", "configure", "step.log", "results/a"],
        cwd=folder,
        env=os.environ | {"EPILATENT_SERVER": address, "EPILATENT_CONFIG": "mine.yaml"},
        stderr=subprocess.STDOUT,
        **PIPES | options,
    )
    log = folder / "step.log"
    while not (log.exists() and (found := re.search(r"process (\d+)\n", log.read_text()))):
        assert job.poll() is None, job.stdout.read()
        time.sleep(0.02)
    return job, psutil.Process(int(found[1]))


def finish(job, analysis):
    output = job.communicate(json.dumps(["a", 1, analysis]), timeout=300)[0]
    return job.returncode, output


def ends(process):
    for _ in range(3000):
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.02)
                continue
        return True
    return False


def test_the_fork_has_the_jobs_folder_and_input(tmp_path, address):
    job, worker = begin(tmp_path, address)
    assert worker.pid != job.pid
    assert finish(job, SURVEY) == (0, "")
    assert (tmp_path / "results/a/.work/request.json").exists()


def test_a_failure_comes_back_with_the_jobs_environment(tmp_path, address):
    status, output = finish(begin(tmp_path, address)[0], SURVEY | {"model": "none"})
    assert status == 1
    assert "Error: mine.yaml: analyses.a.model" in output


def test_killing_the_job_kills_the_fork(tmp_path, address):
    job, worker = begin(tmp_path, address)
    with job:
        job.kill()
        assert ends(worker)


def test_killing_the_fork_fails_the_job_as_killed(tmp_path, address):
    job, worker = begin(tmp_path, address)
    with job:
        worker.kill()
        assert job.wait(timeout=60) == 128 + signal.SIGKILL


@pytest.mark.parametrize("reason", ["a cluster job", "no server"])
def test_a_job_that_is_not_taken_runs_by_itself(tmp_path, address, reason):
    apart = reason == "a cluster job"
    job, worker = begin(tmp_path, address + "-gone" * (not apart), start_new_session=apart)
    assert worker.pid == job.pid
    assert finish(job, SURVEY) == (0, "")


def test_the_server_ends_when_its_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", STARTER], **PIPES) as starter:
        starter.stdout.readline()
        (server,) = psutil.Process(starter.pid).children()
        starter.kill()
    assert ends(server)
