import os

import pytest
from hypothesis import settings

from tests.servers import mosquitto, xvfb

__all__ = ["mosquitto", "xvfb"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_real_station(monkeypatch, tmp_path_factory):
    """No test may find the home folder or passphrase of whoever runs it."""
    monkeypatch.delenv("CIT_HOME", raising=False)
    monkeypatch.delenv("CIT_PASSPHRASE_FILE", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.getbasetemp() / "data"))


@pytest.fixture(autouse=True, scope="session")
def _no_real_machine(tmp_path_factory):
    """No test may reach this machine's system services, or look for streams beyond loopback."""
    folder = tmp_path_factory.mktemp("machine")
    (folder / "lsl.cfg").write_text(
        "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\n"
        "ListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\nMachineAddresses = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {os.getpid()}\n[log]\nlevel = -2\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(folder / "lsl.cfg"))
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={folder}/absent")
        yield
