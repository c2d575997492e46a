"""Other people's programs accept a bundle."""

import csv
import json
import re
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import jsonschema
import mne
import numpy as np
import pytest

from analysis.recording import Item, Montage, Recording, Trial
from service.exports.brainvision import brainvision_agrees, brainvision_files
from service.session.session import read_record
from tests.command import cit, cit_json

BIN = Path(sys.executable).parent


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read_with_mne(header):
    """Return the data in µV, each stimulus as (code, sample), and where new segments begin."""
    raw = mne.io.read_raw_brainvision(header, verbose="error")
    events, names = mne.events_from_annotations(raw, regexp=None, verbose="error")
    labels = {number: name for name, number in names.items()}
    stimuli = [(code, sample) for sample, _, code in events if "Stimulus" in labels[code]]
    segments = [sample for sample, _, code in events if "New Segment" in labels[code] and sample]
    return (raw.get_data() * 1e6).astype(np.float32), stimuli, segments


def test_bagit_accepts_it(pristine):
    run(BIN / "bagit.py", "--validate", pristine)


def test_the_bids_validator_finds_no_error(pristine, station):
    report = run(
        BIN / "bids-validator-deno", "--json", pristine / "data" / station.session / "bids"
    )
    report = json.loads(report)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert report["summary"]["subjects"] == [station.session]


def test_case_validate_accepts_the_provenance(pristine, station):
    path = pristine / "data" / station.session / "provenance.jsonld"
    assert "Conforms: True" in run(BIN / "case_validate", path)
    nodes = json.loads(path.read_text())["@graph"]
    hashes = [n["uco-types:hashValue"]["@value"] for n in nodes if n["@type"] == "uco-types:Hash"]
    manifest = (pristine / "manifest-sha256.txt").read_text()
    assert len(hashes) == len(manifest.splitlines()) - 3
    assert all(digest in manifest for digest in hashes)


def test_the_result_follows_its_schema(pristine, station):
    result, schema = (
        json.loads((pristine / "data" / station.session / name).read_text())
        for name in ("result.json", "result.schema.json")
    )
    jsonschema.validate(result, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(result | {"determination": "certain"}, schema)


def test_the_commands_in_the_bundles_readme_work(bundle, station):
    key = bundle.with_name("key.pub")
    key.write_text(cit("keys", "public", *station.options).stdout)
    guide = (bundle / "README.txt").read_text().partition("Without cit-station")[2]
    outer, inner = map(textwrap.dedent, re.findall(r"(?:^    .*\n)+", guide, re.MULTILINE))
    script = f"{outer}cd data/{station.session}/journal\n{inner}".replace("THEIR_KEY.pub", str(key))
    output = run("sh", "-e", input=script, cwd=bundle)
    assert 'Good "cit-station-export" signature' in output
    assert 'Good "cit-station-journal" signature' in output


def test_the_manuals_own_script_follows_the_chain(bundle, station):
    manual = (Path(__file__).parents[3] / "docs" / "export.md").read_text()
    script = manual.partition("```python")[2].partition("```")[0]
    folder = bundle / "data" / station.session
    run(sys.executable, "-c", script, cwd=folder)
    (folder / "journal" / "blobs.bin").write_bytes(b"other")
    with pytest.raises(AssertionError):
        run(sys.executable, "-c", script, cwd=folder)


def test_age_opens_an_encrypted_bundle_for_each_recipient(station, tmp_path):
    age_key, ssh_key, out = tmp_path / "age.key", tmp_path / "ssh", tmp_path / "case.zip.age"
    run("age-keygen", "-o", age_key)
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", ssh_key)
    to = ["--to", run("age-keygen", "-y", age_key).strip(), "--to", tmp_path / "ssh.pub"]
    cit_json("export", station.other, "--out", out, *to, *station.options)
    for key in (age_key, ssh_key):
        run("age", "-d", "-i", key, "-o", tmp_path / "case.zip", out)
        with zipfile.ZipFile(tmp_path / "case.zip") as archive:
            assert f"cit-{station.other}/bagit.txt" in archive.namelist()
        assert cit_json("verify", out, "--identity", key)["session"] == station.other
    assert "--identity" in cit("verify", out).stderr
    run("age-keygen", "-o", tmp_path / "wrong.key")
    assert "not encrypted to" in cit("verify", out, "-i", tmp_path / "wrong.key").stderr
    assert cit("verify", out, "-i", tmp_path / "ssh.pub").exit_code == 2
    out.write_bytes(out.read_bytes()[:-20])
    assert cit("verify", out, "-i", age_key).exit_code == 1


def test_mne_finds_every_sample_and_event_of_a_session(pristine, station):
    recording = read_record(station.vault, station.session).recording()
    data_uv, stimuli, segments = read_with_mne(next(pristine.rglob("*.vhdr")))
    np.testing.assert_array_equal(data_uv, recording.data_uv)
    assert stimuli == [(t.item + 1, t.sample) for t in recording.trials if t.sample is not None]
    assert segments == list(recording.breaks) != []
    with next(pristine.rglob("*_events.tsv")).open() as file:
        events = list(csv.DictReader(file, delimiter="\t"))
    assert [(int(e["value"]), round(float(e["onset"]) * 250)) for e in events] == stimuli


@pytest.mark.parametrize("rate_hz", [250.0, 256.0, 300.0])
def test_extremes_of_size_and_place_survive(tmp_path, rate_hz):
    data_uv = np.zeros((2, 1000), np.float32)
    data_uv[0, 300:325], data_uv[0, 700], data_uv[1] = 5, 187_500, 250_000.02
    data_uv[1, 5] = np.nan
    samples = [0, 499, 500, None, 999]
    recording = Recording(
        data_uv,
        Montage(("Pz", "odd, name"), rate_hz),
        (Item("a,\nb", "probe", 0),),
        tuple(Trial(0, sample) for sample in samples),
        breaks=(500,),
    )
    files = brainvision_files(recording, "run")
    for suffix, content in files.items():
        (tmp_path / f"run{suffix}").write_bytes(content)
    read_uv, stimuli, segments = read_with_mne(tmp_path / "run.vhdr")
    np.testing.assert_array_equal(read_uv, data_uv)
    assert (stimuli, segments) == ([(1, 0), (1, 499), (1, 500), (1, 999)], [500])
    assert brainvision_agrees(files.get, recording)
