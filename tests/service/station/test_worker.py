import os
import signal
import subprocess
import sys

import pytest

from service.ground.errors import InputError, StationError
from service.session.session import read_record
from service.station import worker as worker_module
from service.vault import Vault
from tests.servers import wait_until
from tests.service.console.appliance import Examiner, running, said
from tests.vaults import make_vault, sealed_session


@pytest.fixture
def worker():
    worker = worker_module.Worker()
    yield worker
    worker.close()


def test_a_task_sees_the_vault_its_errors_come_back_and_the_worker_leaves(
    worker, tmp_path, monkeypatch
):
    with make_vault(tmp_path) as vault:
        session = sealed_session(vault)
        assert worker.run(Vault.session, vault, session).summary == {"case": "crowbar"}
        with pytest.raises(InputError, match="no session 'zzz'"):
            worker.run(read_record, vault, "zzz")
        worker.tend(expecting=False)
        assert worker.pid not in (None, os.getpid())
        monkeypatch.setattr(worker_module, "LINGER_S", 0)
        worker.tend(expecting=False)
        assert worker.pid is None

        monkeypatch.setattr(worker_module, "PATIENCE_S", 0)
        with pytest.raises(StationError, match="broke off"):
            worker.run(Vault.sessions, vault)


def test_a_worker_killed_during_the_analysis_loses_nothing(tmp_path):
    make_vault(tmp_path / "home").close()
    with running(tmp_path / "home") as appliance, Examiner(appliance.url) as examiner:
        station = appliance.station
        examiner.sign_in()
        path = examiner.started()
        wait_until(lambda: station.view.progress and station.view.progress.trials)
        examiner.submit(f"{path}/control", action="end")
        os.kill(wait_until(lambda: station.worker.pid), signal.SIGKILL)
        appliance.reaches("failed")
        assert "Nothing recorded is lost" in said(examiner.get(path))
        examiner.submit(f"{path}/control", action="end")
        appliance.reaches("finished")
        assert "Indeterminate" in said(examiner.get(path))


def test_the_station_itself_loads_no_library_that_only_the_worker_needs():
    program = "import sys, service.cli.serve, service.console.server; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "service.station.worker" in loaded
    assert not loaded & {
        "numba",
        "mne",
        "fpdf",
        "matplotlib.figure",
        "scipy.signal",
        "scipy.optimize",
    }
