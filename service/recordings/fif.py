"""FIF, MNE-Python's own format: continuous, or cut into epochs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from service.ground.errors import InputError
from service.recordings.epoched import as_epochs
from service.recordings.markers import code_of, labelled_marker
from service.recordings.raw import annotated_source, quiet_mne, source_from_raw
from service.recordings.source import Source
from service.recordings.spans import marks_bad, starts_segment


def read_fif(path: Path) -> Source:
    with quiet_mne() as mne:
        try:
            raw = mne.io.read_raw_fif(path)
        except ValueError:
            content = mne.what(path)
            if content == "epochs":
                return _epochs(path, mne.read_epochs(path, proj=False))
            if content == "evoked":
                raise InputError(
                    f"{path} holds an average. Give the continuous recording, or its epochs."
                ) from None
            raise
        parts = [path.with_name(Path(name).name) for name in raw.filenames]
        _check_parts(path, parts)
        return replace(annotated_source(path, "FIF", raw), files=tuple(parts))


def _check_parts(path: Path, parts: list[Path]) -> None:
    """A long recording goes on in the file that it names, even once that is another person's."""

    def whole(part: Path) -> str:
        return re.sub(r"_split-\d+", "", part.stem).casefold()

    for number, part in enumerate(parts[1:], 1):
        if not re.fullmatch(rf"{re.escape(whole(path))}(-\d+)?", whole(part)):
            raise InputError(
                f"{path} goes on in {part.name}, which is not named after it, as "
                f"{path.stem}-{number}{path.suffix} would be. It may be another recording's. "
                "Give the parts their original names, in a folder of their own."
            )


def _epochs(path: Path, epochs: Any) -> Source:
    source = source_from_raw(path, "FIF", epochs)
    named = {number: labelled_marker(0, name) for name, number in epochs.event_id.items()}
    # MNE numbers annotations afresh, so an event's number is its code only if its name is none.
    if not any(code_of(marker.label).isdigit() for marker in named.values()):
        named = {number: replace(marker, alias=str(number)) for number, marker in named.items()}
    noted = [
        [labelled_marker(0, str(note[2])) for note in notes]
        for notes in epochs.get_annotations_per_epoch()
    ]
    source = as_epochs(
        source,
        epochs.times,
        [[named[number]] for number in epochs.events[:, 2].tolist()],
        [any(marks_bad(marker) or starts_segment(marker) for marker in each) for each in noted],
        # Events are counted in the samples of the recording, whatever was resampled since.
        epochs.events[:, 0] / np.ravel(getattr(epochs, "_raw_sfreq", source.rate_hz))[0],
    )
    if dropped := sum(bool(why) and "IGNORED" not in why for why in epochs.drop_log):
        source = source.noting(f"{path}: {dropped} epochs had been dropped, and are not counted.")
    return source
