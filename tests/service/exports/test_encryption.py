"""Passphrases, kept recipients, and streams."""

import errno
import io
import os
import pty
import subprocess
import zipfile

import pyrage
import pytest

from service.exports import encryption, export, export_into, export_to
from service.ground.errors import InputError
from tests.command import cit, cit_json

BIG = os.urandom(2**20)


@pytest.fixture
def filler(monkeypatch):
    """In place of a session's files, which take long to make."""
    monkeypatch.setattr(export, "payload", lambda *_: ((str(n), BIG) for n in range(8)))


def age_with_passphrase(passphrase, *arguments):
    """age asks at a terminal only."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(["setsid", "-wc", "age", *arguments], stdin=theirs) as age:
        os.read(ours, 100)
        os.write(ours, f"{passphrase}\n".encode())
    os.close(ours)
    os.close(theirs)
    return age.returncode


def test_a_generated_passphrase_opens_it_here_and_in_age(station, tmp_path):
    out, secret = tmp_path / "case.zip.age", tmp_path / "secret"
    wrote = cit_json("export", station.other, "--out", out, "--passphrase", *station.options)
    assert wrote["passphrase"] not in str(station.vault.read_log())
    assert age_with_passphrase(wrote["passphrase"], "-d", "-o", tmp_path / "case.zip", out) == 0
    with zipfile.ZipFile(tmp_path / "case.zip") as archive:
        assert archive.testzip() is None
    secret.write_text(wrote["passphrase"] + "\r\n", "utf-16")
    assert cit_json("verify", out, "--identity", secret)["session"] == station.other
    secret.write_text("another")
    assert "not this bundle's passphrase" in cit("verify", out, "-i", secret).stderr


def test_a_passphrase_has_a_limit_and_leaves_nothing(station, filler, tmp_path, monkeypatch):
    monkeypatch.setattr(encryption, "MOST_PASSPHRASE_BYTES", 2**21)
    with pytest.raises(InputError, match="2 MiB at most"):
        export_to(tmp_path / "case.age", station.vault, [station.other], passphrase="words")
    assert list(tmp_path.iterdir()) == []


def test_a_recipient_is_kept_by_name(station, filler, tmp_path):
    identity, out = pyrage.x25519.Identity.generate(), tmp_path / "case.age"
    key = str(identity.to_public())
    kept = cit_json("keys", "recipient", "Defence lab", key, *station.options)["recipients"]
    assert kept == [{"name": "Defence lab", "key": key}]
    for refused in (
        ["DEFENCE LAB", key],
        ["Other", "age1typo"],
        ["Other", str(identity)],
        ["Other"],
    ):
        assert cit("keys", "recipient", *refused, *station.options).exit_code == 2
    cit_json("export", station.other, "--out", out, "--to", "defence lab", *station.options)
    assert pyrage.decrypt(out.read_bytes(), [identity]).startswith(b"PK")
    assert station.vault.read_log()[-1].detail["recipients"] == [key]
    assert (
        cit_json("keys", "recipient", "Defence lab", "--remove", *station.options)["recipients"]
        == []
    )


def test_an_encrypted_export_leaves_as_it_is_made(station, monkeypatch):
    out, behind = io.BytesIO(), []

    def payload(*_):
        for number in range(8):
            behind.append(number * len(BIG) - out.tell())
            yield str(number), BIG

    monkeypatch.setattr(export, "payload", payload)
    key = str(pyrage.x25519.Identity.generate().to_public())
    export_into(out, station.vault, [station.other], [key])
    assert max(behind) < len(BIG)


@pytest.mark.parametrize("room", [0, 2**20, 8 * 2**20 + 3000])
def test_a_stream_that_fails_gives_its_own_error(station, filler, room):
    class Full(io.BytesIO):
        def write(self, content):
            if self.tell() + len(content) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    key = str(pyrage.x25519.Identity.generate().to_public())
    with pytest.raises(OSError, match="No space") as raised:
        export_into(Full(), station.vault, [station.other], [key])
    assert raised.value.errno == errno.ENOSPC
    assert station.vault.read_log()[-1].action == "export-begun"
