"""The ARM image's first start."""

from tests.appliance.machine import Machine
from tests.appliance.waiting import PATIENCE_S, expect, tablet_at, until


def reach_the_console(folder, card):
    """The ARM image, on a cable. Its power button must then switch it off."""
    with Machine(folder, card, "arm64") as machine, tablet_at(machine.ports[8300]) as tablet:
        (address,) = until(lambda: machine.codes("arm64"), 10)
        expect(until(lambda: tablet.get("/sign-in")), "Set up this station")
        machine.qmp("system_powerdown")
        assert machine.process.wait(PATIENCE_S) == 0
    return f"the screen's code leads to {address.partition('?')[0]}; the power button works"
