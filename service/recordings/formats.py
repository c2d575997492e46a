"""Which reader a file needs, and what to say of one that has none."""

from pathlib import Path

from service.files.text import check_file, tidy
from service.ground.errors import InputError
from service.recordings.bci2000 import is_bci2000, read_bci2000
from service.recordings.brainvision import read_brainvision
from service.recordings.companions import beside
from service.recordings.edf import read_edf
from service.recordings.eeglab import read_eeglab
from service.recordings.fif import read_fif
from service.recordings.gdf import read_gdf
from service.recordings.headset_text import read_headset_text
from service.recordings.mff import read_mff
from service.recordings.neuroscan import read_cnt
from service.recordings.source import MAX_RECORDING_BYTES, Source
from service.recordings.xdf import read_xdf

_READERS = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".set": read_eeglab,
    ".fif": read_fif,
    ".gdf": read_gdf,
    ".cnt": read_cnt,
    ".mff": read_mff,
    ".dat": read_bci2000,
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_headset_text),
}
SUFFIXES = (".vhdr", ".xdf", *_READERS)
_HEADER_OF = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_EXPORT = "Export it as BrainVision, EDF, BDF or EEGLAB (.set), with its markers."
# Formats that are known and not read: by how they begin where they share a suffix, else by that.
_BEGINNINGS = {
    (".cnt", b"RIFF"): "ANT Neuro's CNT",
    (".cnt", b"RF64"): "ANT Neuro's CNT",
    (".eeg", b"EEG-"): "Nihon Kohden's",
    (".eeg", b"QI-403"): "Nihon Kohden's",
    (".eeg", b"Version 3"): "Neuroscan's epoched",
}
_UNREAD = {
    **dict.fromkeys((".cdt", ".dap", ".rs3", ".dpa", ".dpo", ".cef"), "Curry's"),
    **dict.fromkeys((".easy", ".nedf"), "Neuroelectrics'"),
    **dict.fromkeys((".ncs", ".nev"), "Neuralynx's or Blackrock's"),
    **dict.fromkeys((".h5", ".hdf5"), "HDF5's general"),
    **dict.fromkeys((".npy", ".npz"), "NumPy's"),
    **dict.fromkeys((".ahdr", ".amrk"), "BrainVision's locked"),
    ".acq": "BIOPAC's",
    ".avg": "Neuroscan's averaged",
    ".e": "Nicolet's",
    ".erp": "ERPLAB's averaged",
    ".lay": "Persyst's",
    ".mat": "MATLAB's general",
    ".muse": "Muse's",
    ".nwb": "Neurodata Without Borders'",
    ".ov": "OpenViBE's own",
    ".poly5": "TMSi's Poly5",
    ".raw": "EGI's simple binary",
    ".trc": "Micromed's",
}


def main_file(path: Path) -> Path:
    """Return the header, if one of the files that it names was given."""
    if path.parent.suffix.lower() == ".mff":
        return path.parent
    suffix = _HEADER_OF.get(path.suffix.lower())
    if not suffix or is_bci2000(_start(path)):
        return path
    if path.parent.is_dir() and (header := beside(path, path.stem + suffix)):
        return header
    check_file(path, MAX_RECORDING_BYTES)
    _refuse_known(path)
    if beside(path, path.stem + ".dap"):
        raise InputError(f"{path} is in Curry's format, which is not read. {_EXPORT}")
    raise InputError(
        f"{path} cannot be read without a header that gives its channels and rate, and "
        f"{path.stem}{suffix} is missing. Copy it into the same folder."
    )


def read_file(path: Path, stream: str | None, *, needs_markers: bool) -> Source:
    suffix = path.suffix.lower()
    try:
        if not (suffix == ".mff" and path.is_dir()):
            check_file(path, MAX_RECORDING_BYTES)
            _refuse_known(path)
        if suffix == ".vhdr":
            return read_brainvision(path, needs_markers=needs_markers)
        if suffix == ".xdf":
            return read_xdf(path, stream)
        if suffix in _READERS:
            return _READERS[suffix](path)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{error.filename} may not be read. Check its permissions.") from error
    except Exception as error:  # The libraries meet a damaged file with any exception at all.
        detail = (
            tidy(str(error)).partition(", please report")[0][:160].rstrip(".")
            or type(error).__name__
        )
        raise InputError(
            f"{path} is damaged, cut short, or not the {path.suffix} file that its name says "
            f"({detail}). Copy or export it again."
        ) from error
    raise InputError(
        f"{path} is not in a format that can be read; those end in {', '.join(SUFFIXES)}. {_EXPORT}"
    )


def _refuse_known(path: Path) -> None:
    suffix, start = path.suffix.lower(), _start(path)
    if suffix in (".7z", ".rar", ".zst"):
        raise InputError(f"{path} is a {suffix[1:]} archive. Unpack it, and give its content.")
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a spreadsheet. Save its samples as CSV.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise InputError(f"{path} only points to its content. Fetch that with Git LFS or DataLad.")
    begun = (
        n for (end, first), n in _BEGINNINGS.items() if end == suffix and start.startswith(first)
    )
    if name := next(begun, _UNREAD.get(suffix)):
        raise InputError(f"{path} is in {name} format, which is not read. {_EXPORT}")


def _start(path: Path) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(32)
    except OSError:
        pass  # Whoever reads the file next says why it cannot.
    return b""
