"""One session as an EEG-BIDS data set, labelled with its id, which names nobody."""

import json
from collections.abc import Callable, Sequence

from analysis.recording import Recording
from service import __version__
from service.exports.bag import Files
from service.exports.brainvision import brainvision_agrees, brainvision_files, channel_names
from service.exports.tables import Row, tables_agree, to_tsv
from service.session.record import Record
from service.session.result import SIMULATED

_TASK = "cit"
# Each column of the events table, and the column of the trial table that fills it.
_EVENTS = {
    "onset": "onset_s",
    "duration": "duration_s",
    "sample": "sample",
    "value": "code",
    "trial_type": "role",
    "item": "item",
    "block": "block",
    "response_time": "reaction_s",
    "rejected": "rejected",
    "row": "row",
}
_EVENT_WORDS = {
    "sample": {"Description": "The sample at which the item appeared, counted from 0."},
    "value": {"Description": "The item's code, as in the marker file."},
    "trial_type": {
        "Description": "The item's role in the test.",
        "Levels": {
            "probe": "A detail that only an informed person would recognise.",
            "target": "An item that the person was told, and answers differently.",
            "irrelevant": "An equally plausible item with no link to the case.",
            "unknown": "A candidate in a search: nobody knew whether it has a link to the case.",
        },
    },
    "item": {"Description": "The word shown, or the name of the picture."},
    "row": {"Description": "The item's row of the stimulus file: a probe and its alternatives."},
    "block": {"Description": "The block in which the item was shown."},
    "rejected": {"Description": "Why the station left the trial out; n/a if it did not."},
}
_README = """\
Raw EEG of one session of a P300 concealed information test, recorded by cit-station.

The samples are unfiltered, in microvolts, as the headset sent them. Stretches that were recorded
without a gap lie end to end, and a New Segment marker begins each. Gaps of up to 20 ms may have
been bridged by straight lines: the result counts those samples, and the journal holds only the
received ones. Onsets include the measured lag of the screen, if there was one. Practice trials and
questions have no markers; they are in the journal.
"""


def bids_files(session: str, record: Record, recording: Recording, trials: Sequence[Row]) -> Files:
    path = _path(session)
    stem = path.rpartition("/")[2]
    kinds = {name: "EOG" if "EOG" in name.upper() else "EEG" for name in channel_names(recording)}
    channels: list[Row] = [{"name": n, "type": kind, "units": "µV"} for n, kind in kinds.items()]
    warning = f"{SIMULATED}\n\n" if record.simulated else ""
    description = {
        "Name": f"{'Simulated c' if record.simulated else 'C'}oncealed information test {session}",
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "cit-station", "Version": __version__}],
    }
    sidecar = {
        "TaskName": _TASK,
        "TaskDescription": f"P300 concealed information test, {record.plan.protocol} protocol",
        "ManufacturersModelName": record.links[0].info.name,
        "EEGReference": "As the headset was wired; the station does not re-reference raw data.",
        "SamplingFrequency": recording.montage.rate_hz,
        "PowerLineFrequency": record.analysis.mains_hz,
        "SoftwareFilters": "n/a",
        "EEGChannelCount": sum(kind == "EEG" for kind in kinds.values()),
        "EOGChannelCount": sum(kind == "EOG" for kind in kinds.values()),
        "RecordingDuration": recording.data_uv.shape[1] / recording.montage.rate_hz,
        "RecordingType": "discontinuous" if recording.breaks else "continuous",
        "Simulated": record.simulated,
    }
    yield "bids/README", (warning + _README).encode()
    yield "bids/dataset_description.json", to_json(description)
    yield "bids/participants.tsv", to_tsv([{"participant_id": f"sub-{session}"}])
    yield f"{path}_eeg.json", to_json(sidecar)
    yield f"{path}_channels.tsv", to_tsv(channels)
    yield f"{path}_events.tsv", _events(trials, list(_EVENTS))
    yield f"{path}_events.json", to_json(_EVENT_WORDS)
    for suffix, content in brainvision_files(recording, f"{stem}_eeg").items():
        yield f"{path}_eeg{suffix}", content


def bids_agrees(
    read: Callable[[str], bytes], session: str, recording: Recording, trials: Sequence[Row]
) -> bool:
    path = _path(session)
    stored = read(f"{path}_events.tsv")
    # A bundle of format 1 has no rows.
    columns = [name for name in _EVENTS if name != "row" or b"\trow" in stored.split(b"\n", 1)[0]]
    events_agree = tables_agree(stored, _events(trials, columns), "\t")
    return events_agree and brainvision_agrees(lambda end: read(f"{path}_eeg{end}"), recording)


def to_json(document: object) -> bytes:
    return (json.dumps(document, indent=2, allow_nan=False) + "\n").encode()


def _path(session: str) -> str:
    return f"bids/sub-{session}/eeg/sub-{session}_task-{_TASK}"


def _events(trials: Sequence[Row], columns: list[str]) -> bytes:
    rows = [
        {column: trial[_EVENTS[column]] for column in columns}
        for trial in trials
        if trial["sample"] is not None
    ]
    return to_tsv(rows, columns)
