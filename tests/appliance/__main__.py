"""Boots an image that `make image` has built: python -m tests.appliance FOLDER [ARCHITECTURE]"""

import argparse
import contextlib
import time
from pathlib import Path

from tests.appliance.arm import first_start
from tests.appliance.day import Day
from tests.appliance.machine import make_rig, write_card

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("architecture", nargs="?", choices=["amd64", "arm64"], default="amd64")
parser.add_argument("--cuts", type=int, default=20, help="how often the power is cut")
given = parser.parse_args()

built = given.folder.resolve() / given.architecture
folder = built / "run"
folder.mkdir(exist_ok=True)
image, card = given.folder / f"cit-station-{given.architecture}.img", folder / "card.img"
write_card(image, card)
if given.architecture == "arm64":
    for seen in first_start(folder, image, card):
        print(seen, flush=True)
else:
    make_rig(built / "root", folder)
    with contextlib.closing(Day(folder, image, card, max(1, given.cuts))) as day:
        for step in Day.STEPS:
            start_s = time.monotonic()
            seen = step(day) or "done"
            print(f"{step.__name__}, {time.monotonic() - start_s:.0f} s: {seen}", flush=True)
print(f"The screenshots are in {folder}")
