import hashlib
import json
import subprocess
import unicodedata

import pytest

from service.ground.errors import InputError
from service.vault import Vault, WrongSecretError
from service.vault.signing import fingerprint, signer_of
from tests.command import cit, cit_json
from tests.vaults import CHEAP, EXAMINER, PASSPHRASE, home_options

WORDS = "cr\u00e8me br\u00fbl\u00e9e for the examiner"


def opens_as(home, secret, name=None):
    with Vault.open(home, secret, name) as vault:
        return vault.examiner


def slot_file(vault, name):
    (slot,) = [slot for slot in vault.keys.all() if slot.name == name]
    return vault.database.path.with_name("keys") / slot.file


def test_init_needs_only_a_passphrase_file(home, tmp_path):
    (tmp_path / "secret").write_text(PASSPHRASE + "\n")
    options = ["--home", home, "--passphrase-file", tmp_path / "secret"]
    made = cit_json(*options, "init")
    assert opens_as(home, PASSPHRASE) == made["examiner"] == "examiner"
    key = made["recovery_key"]
    assert opens_as(home, f" {key[:30].lower()} {key[30:50]}\r\n{key[50:]}\n") == "recovery"
    again = cit("init", *options)
    assert again.exit_code == 2
    assert "already a vault" in again.stderr


def test_without_a_terminal_or_a_file_the_remedy_is_named(home):
    outcome = cit("init", "--home", home)
    assert outcome.exit_code == 2
    assert "--passphrase-file" in outcome.stderr
    assert not Vault.exists(home)


def test_an_empty_passphrase_leaves_nothing_behind(home):
    with pytest.raises(InputError, match="empty"):
        Vault.create(home, EXAMINER, " \n")
    assert [path.name for path in home.iterdir()] == ["vault.lock"]


@pytest.mark.parametrize(
    "content",
    [
        WORDS.encode(),
        f"{WORDS}\n".encode(),
        f"{WORDS} \r\n\r\n".encode("utf-8-sig"),
        f"{WORDS}\r\n".encode("utf-16"),
        f"\ufeff{WORDS}".encode("utf-16-be"),
        WORDS.encode("utf-16-le"),
        WORDS.encode("utf-16-be"),
        WORDS.encode("utf-32"),
        WORDS.encode("cp1252"),
        unicodedata.normalize("NFD", WORDS).encode(),
    ],
)
def test_a_passphrase_file_reads_the_same_however_it_was_saved(home, tmp_path, content):
    Vault.create(home, EXAMINER, WORDS, cost=CHEAP)[0].close()
    (tmp_path / "secret").write_bytes(content)
    assert cit("keys", "list", "--home", home, "--passphrase-file", tmp_path / "secret").stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"wrong horse", "Wrong passphrase"),
        (b"AGE-SECRET-KEY-1" + b"Q" * 58, "mistyped"),
        (bytes(range(255)), "Wrong passphrase"),
        (b"\n", "empty"),
        (b"x" * 20_000, "too large"),
        (None, "Cannot read"),
    ],
    ids=range(6),
)
def test_a_bad_secret_gets_one_message(vault, home, tmp_path, content, message):
    if content is not None:
        (tmp_path / "secret").write_bytes(content)
    outcome = cit("keys", "list", "--home", home, "--passphrase-file", tmp_path / "secret")
    assert outcome.exit_code == 2
    assert message in outcome.stderr


def test_a_name_costs_one_scrypt_run_whether_or_not_it_is_known(vault, home, monkeypatch):
    for name in ("Second", "Third"):
        vault.keys.add_passphrase(name, "a shared passphrase", cost=CHEAP)
    runs, scrypt = [], hashlib.scrypt
    monkeypatch.setattr(hashlib, "scrypt", lambda *a, **k: runs.append(1) or scrypt(*a, **k))
    assert opens_as(home, "a shared passphrase", " third ") == "Third"
    for name in (EXAMINER, "Nobody"):
        with pytest.raises(WrongSecretError):
            opens_as(home, "a shared passphrase", name)
    assert len(runs) == 3


def test_renaming_a_slot_does_not_change_whose_it_is(vault, home):
    vault.keys.add_passphrase("Second", "another passphrase", cost=CHEAP)
    path = slot_file(vault, "Second")
    _, cost, salt, _ = path.stem.split("-")
    tag = hashlib.sha256(f"{salt}{EXAMINER.lower()}".encode()).hexdigest()[:8]
    path.rename(path.with_name(f"passphrase-{cost}-{salt}-{tag}.age"))
    with pytest.raises(WrongSecretError):
        opens_as(home, "another passphrase", EXAMINER)
    assert opens_as(home, "another passphrase") == "Second"


def test_slots_are_added_replaced_and_removed_from_the_command_line(home, tmp_path):
    options = home_options(home)
    (tmp_path / "new").write_text("another long passphrase")
    cit_json("keys", "add", "Second", "--new-passphrase-file", tmp_path / "new", *options)
    assert opens_as(home, "another long passphrase", "Second") == "Second"
    cit_json("keys", *options, "add", "Stick", "--key-file", tmp_path / "stick.key")
    assert cit("keys", "add", "RECOVERY", "--recovery", *options).exit_code == 2
    key = cit_json("keys", "add", "recovery", "--recovery", "--replace", *options)["recovery_key"]
    assert opens_as(home, key) == "recovery"
    stick = ["--home", home, "--passphrase-file", tmp_path / "stick.key"]
    slots = cit_json("keys", "remove", "second", *stick)["slots"]
    assert [(slot["name"], slot["kind"]) for slot in slots] == [
        (EXAMINER, "passphrase"),
        ("Stick", "key-file"),
        ("recovery", "recovery"),
    ]
    last = cit_json("log", *options)[-1]
    assert (last["action"], last["examiner"]) == ("key-removed", "Stick")


def test_a_key_file_is_not_kept_with_the_vault(vault, home):
    with pytest.raises(InputError, match="removable"):
        vault.keys.add_key_file("Stick", home / "key.txt")


def test_a_removed_slot_stays_removed_if_its_file_comes_back(vault, home):
    path = slot_file(vault, EXAMINER)
    content = path.read_bytes()
    vault.keys.remove(EXAMINER)
    path.write_bytes(content)
    with pytest.raises(WrongSecretError, match="removed"):
        opens_as(home, PASSPHRASE)
    assert not path.exists()


def test_the_last_usable_slot_stays(vault, home):
    path = slot_file(vault, "recovery")
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="last key slot"):
        vault.keys.remove(EXAMINER)
    vault.keys.remove("recovery")
    assert opens_as(home, PASSPHRASE) == EXAMINER


@pytest.mark.parametrize("length", [0, 30, 200, -1])
def test_a_damaged_slot_is_reported_and_the_others_work(vault, home, length):
    key = vault.keys.add_recovery_key("spare")
    path = slot_file(vault, EXAMINER)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(WrongSecretError):
        opens_as(home, PASSPHRASE)
    assert opens_as(home, key) == "spare"
    assert [slot.name for slot in vault.keys.all() if not slot.usable] == [EXAMINER]


def test_age_itself_opens_a_slot(vault, tmp_path):
    vault.keys.add_key_file("Stick", tmp_path / "stick.key")
    command = ["age", "-d", "-i", tmp_path / "stick.key", slot_file(vault, "Stick")]
    content = json.loads(subprocess.check_output(command))
    assert (content["name"], len(content["key"])) == ("Stick", 64)


def test_signatures_and_fingerprints_are_those_of_ssh_keygen(tmp_path):
    key = tmp_path / "key"
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key], check=True)
    public_key = (tmp_path / "key.pub").read_text().strip()
    command = ["ssh-keygen", "-q", "-Y", "sign", "-n", "space", "-f", key]
    signature = subprocess.check_output(command, input="message", text=True)
    assert signer_of(signature, b"message", "space") == public_key
    assert signer_of(signature, b"massage", "space") is None
    assert signer_of(signature, b"message", "other") is None
    assert signer_of(signature + "\n", b"message", "space") is None
    assert fingerprint(public_key) in subprocess.check_output(["ssh-keygen", "-lf", key], text=True)
