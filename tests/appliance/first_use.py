"""What a new card of either architecture is put through."""

import re
from urllib.parse import parse_qs, urlsplit

from tests.appliance.machine import copy_from_card
from tests.vaults import EXAMINER, PASSPHRASE

HOME = "/var/lib/cit-station"


def first_use_code(address):
    (code,) = parse_qs(urlsplit(address).query)["code"]
    return code


def create_vault(tablet, address):
    """Returns the recovery key."""
    secrets = {"passphrase": PASSPHRASE, "again": PASSPHRASE}
    page = tablet.submit("/sign-in", code=first_use_code(address), examiner=EXAMINER, **secrets)
    assert tablet.submit("/recovery-key", stored="yes").url.path == "/setup/clock"
    return "".join(re.search('class="secret">([^<]+)', page.text)[1].split())


def kernels_served(image, card, folder):
    """The image's were made on another processor, and none may have been compiled again."""

    def kernels(disk):
        copy_from_card(disk, f"{HOME}/.cache/numba", folder / "kernels")
        return {path.name: path.stat().st_mtime for path in (folder / "kernels").rglob("*.nbc")}

    before, after = kernels(image), kernels(card)
    assert before and before == after, (before, after)
    return f"{len(before)} kernels came with the image"
