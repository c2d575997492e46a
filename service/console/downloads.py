"""A download that the worker writes while the browser reads it, so that it is never held whole."""

import contextlib
import itertools
import socket
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

_CHUNK_BYTES = 2**18


def streamed(write_to: Callable[[Path], object]) -> Iterator[bytes]:
    """`write_to` is given a socket's address. If it fails at the outset, so does this call.

    A later failure breaks the download off, which the browser shows as such.
    """
    chunks = _chunks(write_to)
    return itertools.chain([next(chunks)], chunks)


def _chunks(write_to: Callable[[Path], object]) -> Iterator[bytes]:
    pool = ThreadPoolExecutor(1)
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/download")
        listener.listen()
        writing = pool.submit(write_to, Path(folder, "download"))
        pool.shutdown(wait=False)
        link = _accepted(listener, writing)
    with link:
        yield from iter(lambda: link.recv(_CHUNK_BYTES), b"")
    writing.result()


def _accepted(listener: socket.socket, writing: Future[object]) -> socket.socket:
    listener.settimeout(0.2)
    while True:
        if writing.done():
            writing.result()
        with contextlib.suppress(TimeoutError):
            return listener.accept()[0]
