"""The embedded store on an unhelpful machine: full disks, an emptied /dev/shm, and variables for other servers."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app.core.compiled import _cache_folder
from app.runs.warm_up import warm_up
from app.store.embedded import MAX_LOG_BYTES
from tests.processes import Service, eventually, fairmargin
from tests.runs.test_queue import ASYNC, book, ended
from tests.samples import AGE_CSV, ROOT, posted, request_of, upload, uploaded

FOR_OTHER_SERVERS = {
    "PGOPTIONS": "-c default_transaction_read_only=on -c search_path=elsewhere",
    "PGDATESTYLE": "German",
    "PGSERVICE": "no_such_service",
    "PGTARGETSESSIONATTRS": "standby",
}
# In a mount namespace, the service gets small disks and a /dev/shm of its own. Its kernel cache lacks one kernel, which
# is quick to compile, and has no room for it.
WITH_OWN_DISKS = """
    mount -t tmpfs tmpfs /dev/shm
    mount -t tmpfs -o size=2m tmpfs "$TMPDIR"
    mount -t tmpfs -o size=$(($(du -sk "$KERNELS" | cut -f1) + 8192))k tmpfs "$XDG_CACHE_HOME"
    mkdir -p "$XDG_CACHE_HOME/fairmargin/kernels"
    cp -r "$KERNELS" "$XDG_CACHE_HOME/fairmargin/kernels"
    find "$XDG_CACHE_HOME" -name '*.fill_step_rates-*' -delete -o -name 'filled-*' -delete
    cat /dev/zero >"$XDG_CACHE_HOME/filler" 2>/dev/null || true
    exec "$@"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("host")


@pytest.fixture(scope="module")
def service(folder):
    probe = ["unshare", "--mount", "mount", "-t", "tmpfs", "tmpfs", folder]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("mount namespaces need root")
    warm_up()
    env = FOR_OTHER_SERVERS | {"FAIRMARGIN_DATABASE_URL": "", "KERNELS": str(_cache_folder())}
    for variable in ("TMPDIR", "XDG_CACHE_HOME"):
        (folder / variable).mkdir()
        env[variable] = str(folder / variable)
    command = ["unshare", "--mount", "sh", "-ec", WITH_OWN_DISKS, "sh", sys.executable, "-m", "app"]
    service = Service(folder / "log", "--data-dir", folder / "store", command=command, env=env, cwd=ROOT)
    yield service
    service.stop()


def test_with_a_full_kernel_cache_and_other_servers_variables_it_is_ready_and_calculates(service):
    assert service.http.head("/health/ready").status_code == 200
    assert "The kernel cache cannot be written (No space left on device)" in service.log.read_text()
    request = request_of("term-life", {"valuation_date": "2026-03-04"})
    run = ended(service.http, posted(service.http, "/v1/valuations", request, 202, headers=ASYNC))
    assert (run["result"]["fair_value"], run["valuation_date"]) == (pytest.approx(125.63, abs=0.005), "2026-03-04")


def test_an_upload_that_finds_no_room_gets_507_and_a_log_line(service, folder):
    answer = upload(service.http, book(100_000), "model_points")
    assert (answer.status_code, "no room" in answer.json()["detail"]) == (507, True)
    (line,) = (line for line in service.lines() if "is full" in line["message"])
    assert (line["request_id"], str(folder / "TMPDIR") in line["message"]) == (answer.headers["x-request-id"], True)
    uploaded(service.http, AGE_CSV)


def test_new_connections_do_not_need_files_in_dev_shm(service, folder):
    assert service.http.get("/health/ready").status_code == 200
    its_own = Path(f"/proc/{service.process.pid}/root/dev/shm")
    assert its_own.stat().st_dev != Path("/dev/shm").stat().st_dev
    for file in its_own.iterdir():
        file.unlink()
    done = fairmargin("audit", "verify", "--data-dir", folder / "store", env=FOR_OTHER_SERVERS)
    assert done.returncode == 0, done.stderr


def test_the_servers_log_is_rotated(service, folder):
    assert service.http.get("/health/ready").status_code == 200
    log = folder / "store/postgresql/server.log"
    with log.open("ab") as file:
        file.write(b"." * MAX_LOG_BYTES + b"the last line\n")
    older = log.with_suffix(".log.1")
    eventually(lambda: older.exists() and older.read_bytes().endswith(b"the last line\n"), 20)
    assert service.stop() == 0
    assert "shut down" in log.read_text()
    assert (log.stat().st_size < 10_000, older.stat().st_size) == (True, MAX_LOG_BYTES)
