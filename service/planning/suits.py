"""Which protocols can show a set of stimuli."""

from contextlib import suppress

from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.protocols import PROTOCOLS


def suited_protocols(stimuli: StimulusFile) -> list[str]:
    """Those that would show every detail under test."""
    details = sum(row.role != "target" for row in stimuli.rows)
    suited = []
    for name, protocol in PROTOCOLS.items():
        with suppress(InputError):
            if (
                sum(
                    row.role != "target" for row in protocol.model_validate({}).select(stimuli.rows)
                )
                == details
            ):
                suited.append(name)
    return suited
