"""The protocols, listed in one table."""

from pathlib import Path

from service.protocols.complex_trial import ComplexTrial
from service.protocols.lineup import Lineup
from service.protocols.protocol import Protocol
from service.protocols.rsvp import Rsvp
from service.protocols.three_stimulus import ThreeStimulus

PROTOCOLS: dict[str, type[Protocol]] = {
    protocol.name: protocol for protocol in (ThreeStimulus, ComplexTrial, Rsvp, Lineup)
}
DEFAULT_PROTOCOL = ThreeStimulus.name


def example_file(protocol: str) -> Path:
    return Path(__file__).parents[1] / "examples" / f"{protocol}.csv"
