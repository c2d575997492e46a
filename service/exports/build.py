"""Which software exactly wrote a bundle: a version's number does not change with each edit."""

import hashlib
from functools import cache
from pathlib import Path

import analysis
import service

_WORDING = (".py", ".html", ".css")


@cache
def build_digest() -> str:
    """The SHA-256 of all the source that a report's words could come from."""
    digest = hashlib.sha256()
    for package in (analysis, service):
        for path in sorted(Path(package.__path__[0]).rglob("*")):
            if path.suffix in _WORDING:
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
