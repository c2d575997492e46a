"""A layer under the vault that records every write, sync and change of a name, in order.

SQLite's are caught in its virtual file system, as in its own crash tests. The vault's other files
are written by Python, so the folder is looked over around each call that could change it.
"""

import contextlib
import ctypes
import os
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_void_p
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

from sqlcipher3 import _sqlite3

# They hold nothing that is read after a restart.
_IGNORED = ("-shm", "reserve", "locks", ".lock")
_CHANGING = ("fsync", "replace", "unlink", "rmdir", "mkdir")
_KEPT = []


@dataclass(frozen=True)
class Write:
    node: int
    offset: int
    data: bytes


@dataclass(frozen=True)
class Truncate:
    node: int
    size: int


@dataclass(frozen=True)
class Link:
    """One atomic change to the folder `node`: each name gets a node, or with None loses it."""

    node: int
    names: dict


@dataclass(frozen=True)
class Sync:
    node: int


@dataclass
class Trace:
    """`start` has each node's bytes, or a folder's names. `notes` are in step with `events`."""

    root: int
    start: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    notes: list = field(default_factory=list)


class _Vfs(ctypes.Structure):
    """sqlite3_vfs, as far as xGetSystemCall."""

    _fields_ = [
        ("numbers", c_int * 3),
        ("pointers", c_void_p * 3),
        ("open", c_void_p),
        ("delete", c_void_p),
        ("others", c_void_p * 11),
        ("set_call", CFUNCTYPE(c_int, c_void_p, c_char_p, c_void_p)),
        ("get_call", CFUNCTYPE(c_void_p, c_void_p, c_char_p)),
    ]


class _Methods(ctypes.Structure):
    """sqlite3_io_methods, version 3."""

    _fields_ = [
        ("version", c_int),
        *((name, c_void_p) for name in ("close", "read", "write", "truncate", "sync")),
        ("others", c_void_p * 13),
    ]


_OPEN = CFUNCTYPE(c_int, c_void_p, c_void_p, POINTER(c_void_p), c_int, c_void_p)
_DELETE = CFUNCTYPE(c_int, c_void_p, c_void_p, c_int)
_OPEN_FOLDER = CFUNCTYPE(c_int, c_char_p, c_void_p)
_METHODS = {
    "write": CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_int64),
    "truncate": CFUNCTYPE(c_int, c_void_p, c_int64),
    "sync": CFUNCTYPE(c_int, c_void_p, c_int),
}


@contextlib.contextmanager
def recording(folder, note=lambda: None):
    """Yield the trace of what is done under `folder`. No vault there may be open at either end.

    `note` is asked at each event for whatever the check will need to know of that moment.
    """
    recorder = _Recorder(folder, note)
    with contextlib.ExitStack() as stack:
        stack.callback(recorder.let_go)
        for name in _CHANGING:
            stack.enter_context(mock.patch.object(os, name, recorder.around(getattr(os, name))))
        stack.enter_context(_under_sqlite(recorder))
        yield recorder.trace
        recorder.look()
        # An event that changes nothing, for the moment when the work has returned.
        recorder.add(Sync(-1))


class _Recorder:
    def __init__(self, folder, note):
        self._folder, self._note = folder, note
        self._held, self._seen, self._sqlites = [], {}, set()
        self.trace = Trace(folder.stat().st_ino)
        self._begin(folder)

    def _begin(self, path):
        node = self._hold(path)
        names = _listing(path) if path.is_dir() else None
        self._seen[node] = self.trace.start[node] = path.read_bytes() if names is None else names
        for name in names or ():
            self._begin(path / name)

    def _hold(self, path):
        """So that no later file gets the same inode. This kind of descriptor disturbs no lock."""
        self._held.append(os.open(path, os.O_PATH))
        return os.fstat(self._held[-1]).st_ino

    def let_go(self):
        for descriptor in self._held:
            os.close(descriptor)

    def add(self, event):
        self.trace.events.append(event)
        self.trace.notes.append(self._note())

    def sqlites(self, path):
        """Return the node of a file that SQLite has opened, or None if it is not ours."""
        if not path.is_relative_to(self._folder):
            return None
        self._sqlites.add(node := path.stat().st_ino)
        self.look()
        return node

    def look(self, folder=None):
        folder = folder or self._folder
        node, names = folder.stat().st_ino, _listing(folder)
        before, self._seen[node] = self._seen[node], names
        gone = {child: name for name, child in before.items() if name not in names}
        for name, child in names.items():
            path = folder / name
            if child not in self._seen:
                self._seen[child] = self.trace.start[self._hold(path)] = (
                    {} if path.is_dir() else b""
                )
            if before.get(name) != child:
                renamed = {gone.pop(child): None} if child in gone else {}
                self.add(Link(node, renamed | {name: child}))
            if path.is_dir():
                self.look(path)
            elif child not in self._sqlites and not name.endswith((".db", "-wal")):
                self._compare(child, path.read_bytes())
        for name in gone.values():
            self.add(Link(node, {name: None}))

    def _compare(self, node, content):
        if content != self._seen[node]:
            self._seen[node] = content
            self.add(Write(node, 0, content))

    def around(self, function):
        def call(target, *arguments, **options):
            self.look()
            outcome = function(target, *arguments, **options)
            if function.__name__ == "fsync":
                self.add(Sync(os.fstat(target).st_ino))
            self.look()
            return outcome

        return call


def _listing(folder):
    paths = sorted(path for path in folder.iterdir() if not path.name.endswith(_IGNORED))
    return {path.name: path.stat().st_ino for path in paths}


@contextlib.contextmanager
def _under_sqlite(recorder):
    find = ctypes.CDLL(_sqlite3.__file__).sqlite3_vfs_find
    find.restype = POINTER(_Vfs)
    address = find(None)
    vfs, nodes, tables, folders, alive = address.contents, {}, {}, [], []
    originals = vfs.open, vfs.delete, vfs.get_call(address, b"openDirectory")

    def pointer(kind, function):
        alive.append(kind(function))
        return ctypes.cast(alive[-1], c_void_p).value

    def folders_synced():
        while folders:
            recorder.add(Sync(folders.pop()))

    def watched(name, original):
        def method(file, *arguments):
            code = original(file, *arguments)
            if name == "write":
                data, size, offset = arguments
                recorder.add(Write(nodes[file], offset, ctypes.string_at(data, size)))
            else:
                node = nodes[file]
                recorder.add(Sync(node) if name == "sync" else Truncate(node, *arguments))
                folders_synced()
            return code

        return method

    def open_file(this, name, file, flags, out):
        code = _OPEN(originals[0])(this, name, file, flags, out)
        if name and not code and (node := recorder.sqlites(_path(ctypes.string_at(name)))):
            nodes[ctypes.cast(file, c_void_p).value] = node
            if file[0] not in tables:
                table = _Methods.from_buffer_copy(_Methods.from_address(file[0]))
                for method, kind in _METHODS.items():
                    original = kind(getattr(table, method))
                    setattr(table, method, pointer(kind, watched(method, original)))
                tables[file[0]] = table
            file[0] = ctypes.addressof(tables[file[0]])
        return code

    def delete(this, name, sync):
        code = _DELETE(originals[1])(this, name, sync)
        recorder.look()
        folders_synced()
        return code

    def open_folder(name, out):
        """SQLite opens a file's folder only to sync it."""
        folders.append(_path(name).parent.stat().st_ino)
        return _OPEN_FOLDER(originals[2])(name, out)

    vfs.open, vfs.delete = pointer(_OPEN, open_file), pointer(_DELETE, delete)
    vfs.set_call(address, b"openDirectory", pointer(_OPEN_FOLDER, open_folder))
    # A connection that outlived the recording would still call these.
    _KEPT.append((alive, tables))
    try:
        yield
    finally:
        vfs.open, vfs.delete = originals[:2]
        vfs.set_call(address, b"openDirectory", originals[2])


def _path(name):
    return Path(os.fsdecode(name))
