"""The ARM image, on a cable: from its first start to the result of a practice."""

import re

from tests.appliance.first_use import create_vault, kernels_served
from tests.appliance.machine import Machine
from tests.appliance.waiting import PATIENCE_S, expect, tablet_at, until
from tests.service.console.appliance import said

_LIVE = {"x-refresh": "used"}
_TRIALS = 30


def first_start(folder, image, card):
    """Yields what it sees."""
    with Machine(folder, card, "arm64") as machine, tablet_at(machine.ports[8300]) as tablet:
        (address,) = until(lambda: machine.codes("1-first-boot"), 10)
        expect(until(lambda: tablet.get("/sign-in")), "Set up this station")
        yield f"The screen's code leads to the console, at {address.partition('?')[0]}"
        create_vault(tablet, address)
        yield _practise(machine, tablet)
        machine.qmp("system_powerdown")
        assert machine.process.wait(PATIENCE_S) == 0
    yield f"The power button switched it off; {kernels_served(image, card, folder)}"


def _practise(machine, tablet):
    """Ended long before it could give an answer."""
    path = tablet.submit("/setup/practice", subject="knowing").url.path
    tablet.submit(f"{path}/consent", agreed="yes")
    tablet.submit(f"{path}/interview")
    tablet.submit(control := f"{path}/control", action="fit")
    until(lambda: tablet.submit(control, action="start").status_code == 200, 5)

    def trials():
        return int(re.search(r"Trials (\d+)", said(tablet.get(path, headers=_LIVE)))[1])

    until(lambda: trials() >= _TRIALS, 10)
    tablet.submit(control, action="end")
    until(lambda: tablet.get(path, headers=_LIVE).status_code == 205, 10)
    machine.screenshot("2-finished")
    words = said(expect(tablet.get(path), "Indeterminate"))
    return f"A practice was ended early. {re.search('Too few clean trials[^.]+', words)[0]}"
