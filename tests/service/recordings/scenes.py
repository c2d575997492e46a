"""A recording with everything that can go with it, and each format's own way of saving that."""

import gzip
import struct
import warnings
import zipfile
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.service.files.saving import text
from tests.service.recordings.writers import CHANNELS, EPOCH_S, RATE_HZ, xdf_file, xdf_stream

BEFORE, AFTER = 50, 450


@dataclass(frozen=True)
class Scene:
    """`shown` and `extras` hold (sample, code); `bad` holds (start, stop); `pauses`, samples."""

    data_uv: np.ndarray
    shown: list
    extras: list = field(default_factory=list)
    bad: list = field(default_factory=list)
    pauses: list = field(default_factory=list)

    @property
    def samples(self):
        return self.data_uv.shape[1]

    @property
    def events(self):
        return sorted([*self.shown, *self.extras])

    def port(self, width=3):
        """The events as pulses on a trigger port."""
        levels = np.zeros(self.samples, dtype=np.int64)
        for at, code in self.events:
            levels[at : at + width] |= code
        return levels

    def times_s(self, pause_s=30):
        paused = np.searchsorted(self.pauses, np.arange(self.samples), side="right")
        return np.arange(self.samples) / RATE_HZ + pause_s * paused

    def notes(self, bad="BAD_blink", pause="boundary"):
        """Everything as (sample, length, label)."""
        return sorted(
            [(at, 0, str(code)) for at, code in self.events]
            + [(start, stop - start, bad) for start, stop in self.bad]
            + [(at, 0, pause) for at in self.pauses]
        )

    def trials(self):
        """The right answer: each stimulus, and whether it can be used."""
        return [
            (
                at,
                str(code),
                not any(start < at + AFTER and stop > at - BEFORE for start, stop in self.bad)
                and not any(at - BEFORE < pause < at + AFTER for pause in self.pauses),
            )
            for at, code in self.shown
        ]


def scene(seed=0, repeats=12, codes=(1, 2, 3, 4, 5), pace=(275, 325), recognised=()):
    random = np.random.default_rng(seed)
    order = random.permutation(np.repeat(codes, repeats))
    onsets = 500 + np.cumsum(random.integers(*pace, len(order), endpoint=True))
    data_uv = random.normal(0, 8, (3, (onsets[-1] // RATE_HZ + 5) * RATE_HZ))
    for at in onsets[np.isin(order, recognised)]:
        data_uv[:, at + 75 : at + 175] += 12 * np.hanning(100)
    return Scene(data_uv.round(1), list(zip(onsets.tolist(), order.tolist(), strict=True)))


def adding(made, extras):
    return replace(made, extras=[*made.extras, *extras])


def brainvision(folder, made, name="run", lines=None):
    folder.mkdir(parents=True, exist_ok=True)
    (made.data_uv.T * 10).round().astype("<i2").tofile(folder / f"{name}.eeg")
    (folder / f"{name}.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile={name}.eeg\n"
        f"MarkerFile={name}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\n" + "".join(f"Ch{n}={c},,0.1,uV\n" for n, c in enumerate(CHANNELS, 1))
    )
    if lines is None:
        lines = [f"Stimulus,S{code:3},{at + 1},1,0" for at, code in made.events]
        lines += [f"Bad Interval,Userdefined,{a + 1},{b - a},0" for a, b in made.bad]
        lines += [f"New Segment,,{at + 1},1,0" for at in made.pauses]
    numbered = "".join(f"Mk{n}={line}\n" for n, line in enumerate(lines, 1))
    (folder / f"{name}.vmrk").write_text(f"Brain Vision Marker File\n[Marker Infos]\n{numbered}")
    return folder / f"{name}.vhdr"


def bids(folder, made, person="01", task="cit"):
    """The table lists the events, and only the recorder's own file knows of pauses and spans."""
    stem, folder = f"sub-{person}_task-{task}", folder / f"sub-{person}/eeg"
    path = brainvision(folder, made, f"{stem}_eeg")
    rows = [["onset", "duration", "value"], *([at / RATE_HZ, 0, code] for at, code in made.events)]
    (folder / f"{stem}_events.tsv").write_text(text(rows).replace(",", "\t"))
    return path


def raw_of(made, notes, port=None):
    import mne

    names, types = [*CHANNELS, "STI 014"], ["eeg"] * 3 + ["stim"]
    data = np.vstack([made.data_uv * 1e-6, np.zeros(made.samples) if port is None else port])
    raw = mne.io.RawArray(data, mne.create_info(names, RATE_HZ, types), 777, verbose="error")
    if notes:
        onsets, lengths, labels = zip(*notes, strict=True)
        times = np.array([onsets, lengths]) / RATE_HZ
        raw.set_annotations(mne.Annotations(*times, labels))
    return raw


def fif(folder, made, notes=None, port=None):
    notes = made.notes(pause="EDGE boundary") if notes is None else notes
    raw_of(made, notes, port).save(folder / "run_raw.fif", verbose="error")
    return folder / "run_raw.fif"


def fif_wired_too(folder, made):
    """The program's own copy of each marker comes 32 ms before the wire's."""
    notes = [(at - 8 * label.isdigit(), n, label) for at, n, label in made.notes()]
    return fif(folder, made, notes, made.port())


def edf(folder, made, notes=None, **channels):
    """Each further channel is given as its values and its physical range."""
    import edfio

    signals = [
        edfio.EdfSignal(row, RATE_HZ, label=name, physical_dimension="uV")
        for name, row in zip(CHANNELS, made.data_uv, strict=True)
    ]
    for name, (values, limits) in channels.items():
        rate_hz = RATE_HZ * len(values) / made.samples
        signals.append(edfio.EdfSignal(values * 1.0, rate_hz, label=name, physical_range=limits))
    notes = made.notes("Artifact", "Recording resumed") if notes is None else notes
    noted = [edfio.EdfAnnotation(at / RATE_HZ, n / RATE_HZ, label) for at, n, label in notes]
    edfio.Edf(signals, annotations=noted).write(folder / "run.edf")
    return folder / "run.edf"


def edf_trigger(folder, made):
    return edf(
        folder, made, replace(made, shown=[], extras=[]).notes(), TRIG=(made.port(), (0, 700))
    )


def bdf(folder, made, port=None):
    import edfio

    status = (made.port() if port is None else port) | 0x10FE00
    for at in (0, *made.pauses):
        status[at : at + 4] |= 1 << 16
    for start, stop in made.bad:
        status[start:stop] &= ~(1 << 20)
    signals = [
        edfio.BdfSignal(row, RATE_HZ, label=name, physical_dimension="uV")
        for name, row in zip(CHANNELS, made.data_uv, strict=True)
    ]
    whole = (-(2**23), 2**23 - 1)
    signals.append(edfio.BdfSignal(status * 1.0, RATE_HZ, label="Status", physical_range=whole))
    edfio.Bdf(signals).write(folder / "run.bdf")
    return folder / "run.bdf"


def eeglab_file(path, data_uv, events, beside=None, **more):
    """`events` holds (latency, duration, type). With `beside`, the samples go in that file."""
    from scipy.io import savemat

    if beside:
        data_uv.astype("<f4").ravel("F").tofile(path.with_name(beside))
    fields = [(name, object) for name in ("latency", "duration", "type")]
    eeg = {
        "data": beside or data_uv.astype(np.float32),
        "nbchan": 3.0,
        "pnts": float(data_uv.shape[1]),
        "trials": float(data_uv.shape[2]) if data_uv.ndim == 3 else 1.0,
        "srate": float(RATE_HZ),
        "chanlocs": np.array([(name,) for name in CHANNELS], [("labels", object)]),
        "event": np.array(events, fields),
        **more,
    }
    savemat(path, {"EEG": eeg})
    return path


def eeglab(folder, made, name="run"):
    """As ERPLAB leaves it, with -99 for a boundary."""
    notes = made.notes("Bad Interval", "-99")
    events = [(at + 1.0, 1.0 * n, label if n else float(label)) for at, n, label in notes]
    return eeglab_file(folder / f"{name}.set", made.data_uv, events, f"{name}.fdt")


def xdf(folder, made, *more, shift_s=0):
    times_s = 90 + made.times_s()
    notes = [(at, str(code)) for at, code in made.events]
    for start, stop in made.bad:
        notes += [(start, "artifact_start"), (stop - 1, "artifact_end")]
    samples, labels = zip(*sorted(notes), strict=True)
    return xdf_file(
        folder / "run.xdf",
        xdf_stream("cap", "EEG", RATE_HZ, times_s, made.data_uv.T, CHANNELS),
        xdf_stream("task", "Markers", 0, times_s[list(samples)] + shift_s, labels),
        *(
            xdf_stream(name, "Markers", 0, times_s[[at for at, _ in own]], [str(c) for _, c in own])
            for name, own in more
        ),
    )


def gdf(folder, made):
    """Version 1.25, in records of a second."""
    events = [(at, code, 1) for at, code in made.events] + [(at, 0x7FFE, 1) for at in made.pauses]
    events += [(start, 0x0103, stop - start) for start, stop in made.bad]
    at, codes, lengths = np.array(sorted(events)).T
    parts = [
        b"GDF 1.25" + b"X X".ljust(160) + b"2026010112000000",
        struct.pack("<q44xqIII", 1024, made.samples // RATE_HZ, 1, 1, 3),
        *(name.encode().ljust(16) for name in CHANNELS),
        b" " * 240 + b"uV".ljust(8) * 3,
        struct.pack("<6d6q", *[-3276.8] * 3, *[3276.7] * 3, *[-32768] * 3, *[32767] * 3),
        b" " * 240 + struct.pack("<6i96x", *[RATE_HZ] * 3, 3, 3, 3),
        (made.data_uv * 10).round().astype("<i2").reshape(3, -1, RATE_HZ).swapaxes(0, 1).tobytes(),
        struct.pack("<BHxI", 3, RATE_HZ, len(events)),
        (at + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes(),
        bytes(2 * len(events)) + lengths.astype("<u4").tobytes(),
    ]
    (folder / "run.gdf").write_bytes(b"".join(parts))
    return folder / "run.gdf"


def cnt(folder, made, width=2, states_length=True):
    data = (made.data_uv.T * 10).round().astype(f"<i{width}").tobytes()
    header = bytearray(900 + 75 * 3)
    struct.pack_into("<12s", header, 0, b"Version 3.0")
    struct.pack_into("<H4xH", header, 370, 3, RATE_HZ)
    struct.pack_into("<i", header, 864, made.samples * states_length)
    struct.pack_into("<i", header, 886, len(header) + len(data))
    for row, name in enumerate(CHANNELS):
        struct.pack_into(
            "<10s9x2f32xf8xf", header, 900 + 75 * row, name.encode(), row, row**2, 20.48, 1
        )
    events = [(at, code, 0) for at, code in made.events] + [(at, 0, 0xE0) for at in made.pauses]
    for start, stop in made.bad:
        events += [(start, 0, 0xC0), (stop, 0, 0xD0)]
    table = b"".join(
        struct.pack("<HBBl", code, 0, flag, len(header) + (at + 1) * 3 * width)
        for at, code, flag in sorted(events)
    )
    (folder / "run.cnt").write_bytes(header + data + struct.pack("<Bll", 1, len(table), 0) + table)
    return folder / "run.cnt"


def bci2000(folder, made):
    """It has no way to mark a span as bad, but for not running."""
    running = np.ones(made.samples, dtype=np.int64)
    for start, stop in made.bad:
        running[start:stop] = 0
    header = (
        "BCI2000V= 1.1 HeaderLen= ##### SourceCh= 3 StatevectorLen= 3 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 16 0 0 1\r\n"
        "[ Parameter Definition ]\r\nSource int SamplingRate= 250Hz 256Hz 1 % // rate\r\n"
        "Source list ChannelNames= 3 Fz Cz Pz % % % // names\r\n"
        "Source floatlist SourceChGain= 3 0.1 0.1muV 0.0001mV 0.003 % % // gains\r\n"
        "Source floatlist SourceChOffset= 3 100 100 100 0 % % // offsets\r\n\r\n"
    )
    header = header.replace("#####", f"{len(header):5}")
    counts = np.ascontiguousarray((made.data_uv.T * 10 + 100).round(), "<i2").view(np.uint8)
    states = (running | made.port(8) << 1).astype("<u4")[:, None].view(np.uint8)[:, :3]
    (folder / "run.dat").write_bytes(header.encode() + np.hstack([counts, states]).tobytes())
    return folder / "run.dat"


def mff(folder, made):
    """A net of 32 electrodes, of which the three that stand for Fz, Cz and Pz carry the scene."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from mffpy.bin_writer import BinWriter
        from mffpy.writer import Writer

        start = datetime(2026, 1, 1, tzinfo=UTC)
        data = np.tile(made.data_uv[1], (33, 1)).astype(np.float32)
        data[[16, 18]] = made.data_uv[[0, 2]]
        signals = BinWriter(sampling_rate=RATE_HZ, data_type="EEG")
        signals.add_block(data)
        events = [
            {
                "beginTime": start + timedelta(seconds=at / RATE_HZ),
                "duration": length * 4000,
                "code": label,
            }
            for at, length, label in made.notes("bad", "epoc")
        ]
        writer = Writer(str(folder / "run.mff"))
        writer.addxml("fileInfo", recordTime=start)
        writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
        writer.addxml("eventTrack", "Events_ECI.xml", name="ECI", trackType="STIM", events=events)
        writer.addbin(signals)
        writer.write()
    return folder / "run.mff"


def _csv(folder, headings, *columns, title=""):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (folder / "run.csv").write_text(title + "\n".join([headings, *rows]).lstrip() + "\n")
    return folder / "run.csv"


def _flags(made):
    flags = np.zeros(made.samples, dtype=np.int64)
    for start, stop in made.bad:
        flags[start:stop] = 1
    return flags


def _counter(made):
    return (made.times_s() * RATE_HZ).round().astype(np.int64)


def muse_lsl(folder, made):
    data = np.where(_flags(made), np.nan, made.data_uv)
    stamps = (EPOCH_S + made.times_s()).round(3)
    return _csv(folder, "timestamps,Fz,Cz,Pz,Marker0", stamps, *data, made.port(1))


def openvibe(folder, made):
    """Each event stands in the first row of its block of 32 samples."""
    times_s = made.times_s().round(3)
    events = made.events + [e for a, b in made.bad for e in ((a, 0x8302), (b - 1, 0x8301))]
    cells = [[""] * made.samples for _ in range(3)]
    for at, code in sorted(events):
        for column, value in zip(cells, (code, times_s[at], 0), strict=True):
            column[at - at % 32] = f"{column[at - at % 32]}:{value}".lstrip(":")
    headings = "Time:250Hz,Epoch,Fz,Cz,Pz,Event Id,Event Date,Event Duration"
    return _csv(folder, headings, times_s, np.arange(made.samples) // 32, *made.data_uv, *cells)


def emotiv(folder, made):
    codes = made.port(1)
    marks = (np.cumsum(codes > 0), np.ones_like(codes), codes)
    return _csv(
        folder,
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.Fz,EEG.Cz,EEG.Pz,EEG.RawCq,"
        "MarkerIndex,MarkerType,MarkerValueInt,CQ.Pz",
        (EPOCH_S + made.times_s()).round(3),
        _counter(made) % 250,
        _flags(made),
        *made.data_uv,
        [480] * made.samples,
        *(np.where(codes, column, "") for column in marks),
        [4] * made.samples,
        title="title:run, start timestamp:1700000000, sampling rate:eeg_250;mot_64\n",
    )


def unicorn(folder, made, headed=True):
    headings = [*(f"EEG {n}" for n in range(1, 9)), *(f"Motion {n}" for n in range(6))]
    headings += ["Battery Level", "Counter", "Validation Indicator", "Trigger"]
    return _csv(
        folder,
        ",".join(headings) * headed,
        *made.data_uv[[0, 1, 1, 1, 2, 1, 1, 1]],
        *[[0] * made.samples] * 7,
        _counter(made) + 1,
        1 - _flags(made),
        made.port(),
    )


def gzipped(folder, made):
    path = edf(folder, made)
    (folder / "run.edf.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()
    return folder / "run.edf.gz"


def zipped(folder, made):
    brainvision(folder / "loose", made)
    with zipfile.ZipFile(folder / "run.zip", "w") as archive:
        for path in (folder / "loose").iterdir():
            archive.write(path, f"day 1/{path.name}")
            archive.writestr(f"__MACOSX/day 1/._{path.name}", "Finder")
    return folder / "run.zip"


FORMATS = [
    brainvision, bids, fif, fif_wired_too, edf, edf_trigger, bdf, eeglab, xdf, gdf, cnt, bci2000,
    mff, muse_lsl, openvibe, emotiv, unicorn, gzipped, zipped,
]  # fmt: skip
