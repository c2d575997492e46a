"""Neuroscan's continuous files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from service.ground.errors import InputError
from service.recordings.markers import code_of
from service.recordings.raw import annotated_source, quiet_mne
from service.recordings.source import Source


def read_cnt(path: Path) -> Source:
    with quiet_mne() as mne:
        try:
            source = annotated_source(path, "Neuroscan CNT", mne.io.read_raw_cnt(path))
        except RuntimeError:
            # Many headers state no usable length, and none says how wide a sample is.
            widths = [
                mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=True)
                for width in ("int16", "int32")
            ]
            source = _likelier(path, *(annotated_source(path, "Neuroscan CNT", w) for w in widths))
    # An event with no stimulus, key or rejection is a pause or a DC correction.
    markers = (
        replace(m, label="boundary") if code_of(m.label) == "0" else m for m in source.markers
    )
    return replace(source, markers=tuple(markers))


def _likelier(path: Path, narrow: Source, wide: Source) -> Source:
    """Two narrow samples read as one are thousands of times too large; a wide one is not."""
    narrow_uv, wide_uv = (np.diff(each.data_uv[:, :100_000]).std(axis=1) for each in (narrow, wide))
    if np.median(wide_uv) > 1000 * np.max(narrow_uv):
        return narrow
    if np.median(wide_uv) < 10 * np.max(narrow_uv):
        return wide
    raise InputError(
        f"{path} does not say whether its samples have 16 or 32 bits. Export it as EDF or EEGLAB."
    )
