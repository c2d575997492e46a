#!/usr/bin/env python3
"""Runs a command where a foreign architecture's programs work, and leaves this machine alone.

Usage: emulate.py ARCHITECTURE COMMAND...

Since Linux 6.7 a user namespace can have a binfmt_misc of its own. Every user is mapped to itself
in it, so that the root's files get their right owners.
"""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

NEW_USERS_AND_MOUNTS = 0x10000000 | 0x00020000
BINFMT = Path("/proc/sys/fs/binfmt_misc")

architecture, *command = sys.argv[1:]
machine = {"arm64": "aarch64", "amd64": "x86_64"}[architecture]
(unshared, tell_unshared), (mapped, tell_mapped) = os.pipe(), os.pipe()
if child := os.fork():
    os.close(tell_unshared)
    if os.read(unshared, 1):
        for name in ("uid_map", "gid_map"):
            Path(f"/proc/{child}/{name}").write_text("0 0 65536")
        os.write(tell_mapped, b".")
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

os.close(tell_mapped)
if ctypes.CDLL(None).unshare(NEW_USERS_AND_MOUNTS):
    sys.exit(f"Error: This machine allows no user namespace. Build on an {architecture} machine.")
os.write(tell_unshared, b".")
os.read(mapped, 1)
if subprocess.run(["mount", "-t", "binfmt_misc", "binfmt_misc", BINFMT]).returncode:
    sys.exit(f"Error: This needs Linux 6.7 or later. Upgrade, or build on {architecture}.")
(BINFMT / "register").write_text(Path(f"/usr/lib/binfmt.d/qemu-{machine}.conf").read_text())
os.execv(command[0], command)
