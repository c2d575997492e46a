"""What a card may hold after a power cut: all that was synced, and any part of the rest.

A write that was not synced is lost, kept or torn, each on its own, so a later one can outlive an
earlier one. Syncing a file does not save its name: that takes a sync of its folder. A rename is
whole or absent, and a write does not harm the bytes around it, as SQLite also assumes.
"""

from collections import defaultdict

from tests.faults.writes import Link, Sync, Truncate

SECTOR_BYTES = 512


class Card:
    """Follows a trace. With `honest` off it ignores syncs, as some cheap cards do."""

    def __init__(self, trace, *, honest=True):
        self._root, self._honest = trace.root, honest
        self._safe = {node: _copy(content) for node, content in trace.start.items()}
        self._unsynced = defaultdict(list)

    def take(self, event):
        if not isinstance(event, Sync):
            self._unsynced[event.node].append(event)
        elif self._honest:
            for change in self._unsynced.pop(event.node, ()):
                _apply(self._safe[event.node], change)

    def lay_out(self, folder, rng=None):
        """Write one outcome of a power cut to `folder`; with no `rng`, that of a kill."""
        # Both ends matter: nearly everything lost, and nearly everything kept.
        kept = rng.choice([0.0, 0.2, 0.5, 0.8, 0.95]) if rng else 1.0
        self._lay(self._root, folder, rng, kept)

    def _lay(self, node, path, rng, kept):
        content = _copy(self._safe[node])
        for change in self._unsynced[node]:
            if rng is None or rng.random() < kept:
                _apply(content, change)
            elif kept and not isinstance(change, Link | Truncate) and rng.random() < 0.5:
                _tear(content, change, rng)
        if isinstance(content, dict):
            path.mkdir()
            for name, child in content.items():
                self._lay(child, path / name, rng, kept)
        else:
            path.write_bytes(content)


def _copy(content):
    return dict(content) if isinstance(content, dict) else bytearray(content)


def _apply(content, change):
    if isinstance(change, Link):
        for name, node in change.names.items():
            content.pop(name, None)
            if node is not None:
                content[name] = node
    elif isinstance(change, Truncate):
        content[change.size :] = b""
        _put(content, change.size, b"")
    else:
        _put(content, change.offset, change.data)


def _tear(content, write, rng):
    """Each sector's share of the write is old, new or noise."""
    start, end = write.offset, write.offset + len(write.data)
    while start < end:
        stop = min(end, (start // SECTOR_BYTES + 1) * SECTOR_BYTES)
        new = write.data[start - write.offset : stop - write.offset]
        if piece := rng.choice([None, new, new, rng.randbytes(stop - start)]):
            _put(content, start, piece)
        start = stop


def _put(content, offset, data):
    content.extend(bytes(max(0, offset - len(content))))
    content[offset : offset + len(data)] = data
