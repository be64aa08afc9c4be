"""The service as a real process, on its embedded server."""

import os
import pwd
import shutil
import signal
import stat
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.processes import alive, eventually, fairmargin
from tests.samples import ROOT, posted, request_of


def postmaster(data_dir):
    """The process id of the embedded server, and the folder of its socket."""
    lines = (data_dir / "postgresql/postmaster.pid").read_text().splitlines()
    return int(lines[0]), Path(lines[4])


@pytest.fixture
def data_dir(tmp_path):
    """A data folder under a private one, with spaces and a quote in its long path."""
    tmp_path.chmod(0o700)
    return tmp_path / ("the actuary's " * 8) / "data 100%"


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGHUP])
def test_it_keeps_to_itself_and_stops_cleanly(start_service, data_dir, tmp_path, stop_signal):
    service = start_service("--data-dir", data_dir)
    assert service.http.get("/health/ready").status_code == 200
    pid, sockets = postmaster(data_dir)
    assert psutil.Process(pid).uids().real != 0
    assert (data_dir / "postgresql/postmaster.pid").read_text().splitlines()[5] == "", "it listens on TCP"
    assert {stat.S_IMODE(path.stat().st_mode) for path in (sockets, data_dir, tmp_path)} == {0o700}
    # A terminal sends Ctrl-C to the whole process group.
    os.killpg(service.process.pid, stop_signal)
    assert service.process.wait(60) == 0
    assert not alive(pid)
    assert not sockets.exists()
    assert "Traceback" not in service.log.read_text()


@pytest.mark.parametrize("server_too", [False, True])
def test_an_answered_run_survives_kill_9(start_service, data_dir, server_too):
    service = start_service("--data-dir", data_dir)
    run = posted(service.http, "/v1/valuations", request_of("term-life"))
    pid, sockets = postmaster(data_dir)
    service.stop(signal.SIGKILL)
    if server_too:
        os.kill(pid, signal.SIGKILL)
    again = start_service("--data-dir", data_dir, "--workers", 0)
    assert again.http.get(f"/v1/runs/{run['id']}").json() == run
    assert not alive(pid)
    assert not sockets.exists()


def test_a_killed_server_is_started_again_under_the_running_service(start_service, data_dir):
    http = start_service("--data-dir", data_dir).http
    run = posted(http, "/v1/valuations", request_of("term-life"))
    pid, _ = postmaster(data_dir)
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: http.get("/health/ready").status_code == 200 and postmaster(data_dir)[0] != pid)
    assert http.get(f"/v1/runs/{run['id']}").json() == run


def test_commands_join_the_running_server_but_a_second_service_is_refused(start_service, data_dir):
    http = start_service("--data-dir", data_dir, "--workers", 0).http
    second = fairmargin("serve", "--port", 0, "--data-dir", data_dir)
    assert (second.returncode, "Another fairmargin" in second.stderr) == (2, True)
    assert "Cannot listen" in fairmargin("serve", "--port", http.base_url.port).stderr
    secret = fairmargin("keys", "create", "audit firm", "--role", "auditor", "--data-dir", data_dir).stdout.strip()
    headers = {"Authorization": f"Bearer {secret}"}
    assert (http.get("/v1/runs").status_code, http.get("/v1/runs", headers=headers).status_code) == (401, 200)
    key_id = fairmargin("keys", "list", "--data-dir", data_dir).stdout.strip().splitlines()[-1].split()[0]
    assert fairmargin("keys", "revoke", key_id, "--data-dir", data_dir).returncode == 0
    assert http.get("/v1/runs", headers=headers).status_code == 401


def test_on_an_external_database_a_key_is_needed(start_service, new_database, tmp_path):
    env = {"FAIRMARGIN_DATABASE_URL": new_database("template0")}
    http = start_service("--workers", 0, env=env).http
    posted(http, "/v1/valuations", request_of("term-life"), 401)
    headers = {"Authorization": f"Bearer {fairmargin('keys', 'create', 'system', env=env).stdout.strip()}"}
    assert posted(http, "/v1/valuations", request_of("term-life"), headers=headers)["caller"] == "system"
    assert not (tmp_path / "default store").exists()


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("sqlite:///x", "must look like"),
        ("postgresql://u:a@secret@127.0.0.1/d", "%40"),
        ("postgresql://u:secret@/d?host=/nowhere", "cannot be reached"),
    ],
)
def test_a_bad_database_url_is_a_plain_error(url, words):
    done = fairmargin("migrate", env={"FAIRMARGIN_DATABASE_URL": url})
    assert (done.returncode, words in done.stderr, "secret" in done.stderr) == (2, True, False)


@pytest.mark.skipif(os.geteuid() != 0, reason="the other tests have already run as an ordinary user")
def test_as_an_ordinary_user_with_nowhere_to_cache(start_service):
    nobody = pwd.getpwnam("nobody")
    as_nobody = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": [], "cwd": "/"}
    env = {
        "PYTHONPATH": f"{ROOT}:{sysconfig.get_path('purelib')}",
        "HOME": "/nonexistent",
        "XDG_CACHE_HOME": "",
    }

    def usable(python):
        try:
            return not subprocess.run(
                [python, "-c", "import app, numba"], env=env, capture_output=True, **as_nobody
            ).returncode
        except OSError:
            return False

    python = next(filter(usable, [sys.executable, f"/usr/bin/python3.{sys.version_info.minor}"]), None)
    if python is None:
        pytest.skip("an ordinary user cannot reach this checkout or a Python to run it")
    home = Path(tempfile.mkdtemp(prefix="an actuary "))
    os.chown(home, nobody.pw_uid, nobody.pw_gid)
    service = start_service("--data-dir", home / "my data", command=[python, "-m", "app"], env=env, **as_nobody)
    try:
        run = posted(service.early(), "/v1/valuations", request_of("term-life"))
        assert run["result"]["fair_value"] == pytest.approx(125.63, abs=0.005)
        assert service.http.get("/health/ready").status_code == 503
        assert service.stop() == 0, "it is still compiling, and stops all the same"
    finally:
        service.stop()
        shutil.rmtree(home)
