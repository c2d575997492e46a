import hashlib
import json
import shutil
import zipfile

import pytest

from service.exports import export_to
from service.exports.bag import check_bag
from service.exports.comparison import differences
from service.exports.containers import folder_bag
from service.vault.signing import Signer, fingerprint
from tests.command import cit, cit_json
from tests.service.exports.forging import failure, names_in, sign_again, store_again

STRANGER = Signer(bytes(32))


def recompute_manifests(bundle):
    """As someone would who has no key. A manifest that was removed stays removed."""
    for manifest, payload in (("manifest-sha256.txt", True), ("tagmanifest-sha256.txt", False)):
        if (bundle / manifest).exists():
            lines = [
                f"{hashlib.sha256((bundle / name).read_bytes()).hexdigest()}  {name}\n"
                for name in names_in(bundle)
                if name.startswith("data/") == payload and not name.startswith("tagmanifest")
            ]
            (bundle / manifest).write_text("".join(lines))


def zipped(bundle, top="top/"):
    with zipfile.ZipFile(bundle.with_suffix(".zip"), "w") as archive:
        for name in names_in(bundle):
            archive.write(bundle / name, top + name)
    return bundle.with_suffix(".zip")


def test_the_json_is_the_stored_result_with_the_verification(pristine, station):
    document = cit_json("verify", pristine)
    verification = document.pop("verification")
    assert document == cit_json("show", station.session, *station.options)
    assert (verification["ok"], verification["trusted"]) == (True, False)
    assert verification["public_key"] == station.vault.signer.public_key
    assert verification["journals"][0]["sha256"] == station.vault.seal_of(station.session).head


def test_it_says_whether_the_key_was_trusted(pristine, station, tmp_path):
    key = station.vault.signer.public_key
    assert "NOT given as trusted" in cit("verify", pristine).stdout
    (tmp_path / "keys").write_text(f"# ours\nlab {key} comment\n{STRANGER.public_key}", "utf-16")
    for given in (key, fingerprint(key), tmp_path / "keys"):
        assert "which you gave as trusted" in cit("verify", pristine, "--trust", given).stdout
    assert "not one that was given" in failure(pristine, "--trust", STRANGER.public_key)
    assert "no station's key" in failure(pristine, "--trust", "absent.pub", code=2)


def test_recomputing_the_manifests_of_an_untouched_bundle_changes_nothing(bundle):
    recompute_manifests(bundle)
    assert check_bag(folder_bag(bundle)).sessions


@pytest.mark.parametrize("recompute", [False, True])
@pytest.mark.parametrize("change", ["alter", "remove"])
def test_every_file_is_covered(bundle, pristine, change, recompute):
    manifests = ["manifest-sha256.txt", "tagmanifest-sha256.txt"]
    for name in names_in(bundle):
        if change == "remove":
            (bundle / name).unlink()
        else:
            (bundle / name).write_bytes((pristine / name).read_bytes() + b"\n")
        if recompute and name not in manifests:
            recompute_manifests(bundle)
        assert "FAILS" in failure(bundle), name
        for restored in (name, *manifests):
            shutil.copy(pristine / restored, bundle / restored)


@pytest.mark.parametrize("name", ["extra", ".hidden", "data/extra", "fetch.txt", "data/a\x1b[2J"])
def test_an_added_file_fails(bundle, name):
    (bundle / name).touch()
    assert "Added" in failure(bundle)
    assert "\x1b" not in failure(zipped(bundle))
    recompute_manifests(bundle)
    assert "signature" in failure(bundle)


def test_a_link_fails_and_the_json_says_why(bundle, pristine):
    (bundle / "README.txt").unlink()
    (bundle / "README.txt").symlink_to(pristine / "README.txt")
    outcome = cit("verify", bundle, "--json")
    verification = json.loads(outcome.stdout)["verification"]
    assert (outcome.exit_code, verification["ok"]) == (1, False)
    assert "link" in verification["problem"]


def test_another_key_than_sealed_the_journal_fails(bundle, station):
    sign_again(bundle, station.session, STRANGER)
    assert "another key than the one that sealed" in failure(bundle)


@pytest.mark.parametrize(
    ("pattern", "old", "new", "message"),
    [
        ("result.json", b'"simulated": true', b'"simulated": false', "contradicts result.json"),
        ("trials.csv", b",probe,", b",target,", "contradicts trials.csv"),
        ("*_events.tsv", b"\tprobe\t", b"\ttarget\t", "contradicts bids"),
        ("*.vmrk", b"Stimulus,S  1,", b"Stimulus,S  2,", "contradicts bids"),
        ("*.vhdr", b"=Pz,", b"=Oz,", "contradicts bids"),
        ("*.eeg", b"\1", b"\2", "contradicts bids"),
        ("7.png", b"PNG", b"GNP", "contradicts pictures"),
        ("summary.csv", b",yes,", b",no,", "summary.csv"),
        ("entries.jsonl", b"2026/17-A", b"2026/17-B", "broken at entry 1"),
        ("entries.jsonl", b"{", b"[", "not laid out"),
        ("blobs.bin", b"\1", b"\2", "broken at entry"),
        ("seal.txt", b"entries ", b"entries 1", "where it was sealed"),
        ("seal.txt.sig", b"U1NI", b"U1NJ", "not valid"),
    ],
)
def test_even_the_station_cannot_sign_what_its_journal_contradicts(
    bundle, station, pattern, old, new, message
):
    path = next(bundle.rglob(pattern))
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    sign_again(bundle, station.session, station.vault.signer)
    assert message in failure(bundle)


def test_a_warning_that_was_left_out_is_told(station, tmp_path):
    entries = list(station.vault.entries(station.other))
    warning = entries[-1].body["warnings"].pop()
    export_to(tmp_path / "case", station.vault, [store_again(station.vault, entries)])
    (journal,) = cit_json("verify", tmp_path / "case")["verification"]["journals"]
    assert journal["not_checked"][-1].endswith(f"It would warn: {warning}")


def test_a_sealed_result_that_the_eeg_does_not_give_fails(station, tmp_path):
    entries = list(station.vault.entries(station.other))
    entries[-1].body["responses"][0]["kept"] += 1
    export_to(tmp_path / "case", station.vault, [store_again(station.vault, entries)])
    assert "does not give its stored result: responses[0].kept" in failure(tmp_path / "case")


@pytest.mark.parametrize(
    ("stored", "fresh", "agree"),
    [
        ({"present_probability": 0.9}, {"present_probability": 0.90003}, True),
        ({"present_probability": 0.9}, {"present_probability": 0.905}, False),
        ({"p_value": 0.001}, {"p_value": 0.003}, False),
        ({"z": 2.18}, {"z": 2.19}, True),
        ({"settings": {"alpha": 0.01}}, {"settings": {"alpha": 0.02}}, False),
        ({"kept": 20}, {"kept": 21}, False),
        ({"determination": "indeterminate"}, {"determination": "not-detected"}, False),
        ({"methods": {"a": {}}}, {"methods": {}}, False),
        ({"methods": {}, "reason": "Old words."}, {"methods": {"a": {}}, "reason": "New."}, True),
    ],
)
def test_rounding_and_additions_are_allowed_and_nothing_else(stored, fresh, agree):
    assert (not list(differences(stored, fresh))) == agree


def test_a_bundle_verifies_however_it_was_packed_again(bundle):
    assert cit("verify", bundle.parent).exit_code == 0
    assert cit("verify", zipped(bundle, top="")).exit_code == 0


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("../outside", 2, "outside its own folder"),
        ("top/a/../../../outside", 2, "outside its own folder"),
        ("/outside", 2, "outside its own folder"),
        ("C:\\outside", 2, "outside its own folder"),
        ("..\\outside", 2, "outside its own folder"),
        ("beside", 1, "Added"),
    ],
)
def test_a_zip_with_a_stray_name_is_refused(bundle, name, code, message):
    path = zipped(bundle)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(name, "x")
    assert message in failure(path, code=code)


def test_a_zip_past_the_limits_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.zip", "w") as archive:
        archive.writestr("bagit.txt", "")
        archive.getinfo("bagit.txt").file_size = 2**31
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(5001):
            archive.writestr(str(number), "")
    for name in ("large.zip", "many.zip"):
        assert "at most 5,000 files" in failure(tmp_path / name, code=2)


def test_a_damaged_zip_fails(bundle):
    path = zipped(bundle)
    content = bytearray(path.read_bytes())
    path.write_bytes(content[:-50])
    assert "cut short" in failure(path)
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert "damaged inside" in failure(path)


def test_what_is_no_bundle_is_called_so(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    for path in (tmp_path, tmp_path / "notes.txt"):
        assert "no bundle" in failure(path, code=2)
    assert "no folder or file" in failure(tmp_path / "absent", code=2)
