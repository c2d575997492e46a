"""The processor time that `cit serve` and its display take while nothing happens, under Xvfb."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.endurance import family
from tests.command import CIT
from tests.servers import Xvfb, wait_until

SETTLE_S = 5
WATCHED_S = 30


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main():
    server = Xvfb()
    environment = os.environ | {"DISPLAY": server.display, "SDL_VIDEODRIVER": "x11"}
    with tempfile.TemporaryDirectory() as folder:
        command = [CIT, "serve", "--home", folder, "--port", "0"]
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as service:
            try:
                wait_until(lambda: len(family(service.pid)) == 2)
                time.sleep(SETTLE_S)
                before_s = {pid: cpu_s(pid) for pid in family(service.pid)}
                time.sleep(WATCHED_S)
                station, display = ((cpu_s(pid) - at) / WATCHED_S for pid, at in before_s.items())
            finally:
                service.terminate()
    server.stop()
    print(f"Idle: {station + display:.1%} of a core, of which the display takes {display:.1%}")


if __name__ == "__main__":
    main()
