"""What the console may know of the station."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from device.headset import HeadsetInfo
from device.quality import ChannelQuality
from service.session.readiness import Check
from service.session.rig import Rig
from service.session.tally import Progress
from service.status.model import State

_TRACE_S = 6.0


@dataclass(frozen=True, eq=False)
class View:
    """What the station is doing. It holds no item and no interim result.

    `session` stays set after a session has `finished`, `stopped` or `failed`; `failure` says why
    it failed. `traces_uv` is the newest raw EEG, shape (channels, samples).
    """

    state: State = "locked"
    session: str | None = None
    failure: str | None = None
    screen_problem: str | None = None
    link_problem: str | None = None
    broker_problem: str | None = None
    headset: HeadsetInfo | None = None
    battery_percent: float | None = None
    quality: tuple[ChannelQuality, ...] = ()
    checks: tuple[Check, ...] = ()
    traces_uv: NDArray[np.float32] | None = None
    progress: Progress | None = None

    def with_headset(self, rig: Rig) -> Self:
        acquisition = rig.acquisition
        return replace(
            self,
            link_problem=acquisition.problem,
            headset=acquisition.headset.info,
            battery_percent=acquisition.battery_percent,
            quality=rig.quality(),
            checks=rig.checks() if self.state == "fitting" else (),
            traces_uv=acquisition.recent(_TRACE_S) if acquisition.received_s else None,
        )
