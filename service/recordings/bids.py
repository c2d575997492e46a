"""EEG-BIDS: finding one person's runs in a folder, and what the files beside a run add."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from service.files.tables import read_table
from service.files.text import MB, keyword, read_text
from service.ground.errors import InputError
from service.recordings.source import Source

_RUN = re.compile(r"(sub-.+)_eeg\.(vhdr|edf|bdf|set)", re.IGNORECASE)
_NOT_RAW = {"derivatives", "sourcedata", "code"}
# An export holds its data set two folders down, and a run lies three further.
_DEEPEST = 6


def find_runs(path: Path, task: str | None = None) -> list[Path]:
    """Return the runs of a BIDS folder in order, or just the file that was named."""
    if not path.is_dir() or path.suffix.lower() == ".mff":
        return [path]
    runs = bids_runs(path, task)
    if len(people := sorted({person_of(run) for run in runs})) > 1:
        raise InputError(
            f"{path} holds several people: {', '.join(people[:10])}. Name the folder of one, or "
            "give it alone with --probe or --search to analyse them all."
        )
    return runs


def bids_runs(path: Path, task: str | None = None) -> list[Path]:
    """Return everyone's runs of one task, in order."""
    runs = [
        run
        for depth in range(_DEEPEST + 1)
        for run in path.glob("*/" * depth + "sub-*_eeg.*")
        if _RUN.fullmatch(run.name) and _NOT_RAW.isdisjoint(run.relative_to(path).parts)
    ]
    if not runs:
        raise InputError(
            f"{path} is a folder, and holds no EEG-BIDS recording (sub-*_eeg.vhdr, .edf, .bdf "
            "or .set). Name the recordings themselves."
        )
    tasks = sorted({_task_of(run) for run in runs})
    runs = [run for run in runs if task is None or _task_of(run) == task.removeprefix("task-")]
    if not runs or (task is None and len(tasks) > 1):
        problem = "holds several tasks" if runs else f"has no task {task!r}"
        raise InputError(f"{path} {problem}. Give --task one of: {', '.join(tasks[:10])}.")
    return sorted(runs, key=lambda run: re.sub(r"\d+", lambda n: n[0].zfill(9), str(run)))


def sidecar(run: Path, ending: str) -> Path | None:
    """Find the nearest file that applies to a run; BIDS lets runs share one in a folder above."""
    if not _RUN.fullmatch(run.name):
        return None
    for folder in run.absolute().parents[:4]:
        fitting = [
            path
            for path in folder.glob(f"*_{ending}")
            if set(_entities(path)) <= set(_entities(run))
        ]
        if fitting:
            return max(fitting, key=lambda path: len(path.name))
        if (folder / "dataset_description.json").exists():
            break
    return None


def with_sidecars(source: Source, run: Path) -> Source:
    """Apply the channel types, the bad channels and the mains frequency."""
    if path := sidecar(run, "eeg.json"):
        described = _json(path)
        mains_hz = described.get("PowerLineFrequency")
        source = replace(
            source,
            mains_hz=float(mains_hz) if mains_hz in (50, 60) else source.mains_hz,
            simulated=described.get("Simulated") is True,
            files=(*source.files, path),
        )
    if path := sidecar(run, "channels.tsv"):
        table = read_table(path, ["name", "type"])
        name, kind, status = table.column("name"), table.column("type"), table.find("status")
        types = {
            line.cell(name).text: keyword(line.cell(kind).text)
            for line in table.lines
            if status is None or keyword(line.cell(status).text) != "bad"
        }
        eyes = [n for n in source.channels if types.get(n, "").endswith("eog")]
        eye = max(eyes, key=lambda n: (types[n] == "veog", "v" in n.lower()), default=None)
        listed = {line.cell(name).text for line in table.lines} & set(source.channels)
        others = {n for n in listed if types.get(n) != "eeg" and n != eye}
        auxiliary, files = source.auxiliary | others, (*source.files, path)
        source = replace(source, eye_channel=eye, auxiliary=auxiliary, files=files)
    return source


def person_of(run: Path) -> str:
    return _entities(run)[0]


def _task_of(run: Path) -> str:
    return next((part[5:] for part in _entities(run) if part.startswith("task-")), "")


def _entities(path: Path) -> list[str]:
    return path.name.split("_")[:-1]


def _json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path, 10 * MB).content)
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}. Mend or remove it.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} does not hold a JSON object. Mend or remove it.")
    return document
