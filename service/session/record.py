"""A journal, read. Nothing here runs a protocol, so a record outlives changes to the scripts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import TypeAdapter

from analysis.recording import Montage, Recording, Trial
from analysis.revisions import as_stored, revision
from analysis.settings import AnalysisSettings
from device.bridge import Bridge
from device.clock import SampleClock
from device.headset import HeadsetInfo, Samples
from service.ground.errors import StationError
from service.protocols.protocol import Design
from service.session.attention import accuracy_failures
from service.session.baseline import baseline_and_test_s
from service.session.entries import (
    Action,
    Consent,
    Interview,
    Run,
    Shown,
    decode_samples,
    join_samples,
)
from service.session.plan import Plan
from service.session.result import Result
from service.vault import Entry

Stage = Literal["planned", "consented", "ready", "started", "finished", "withdrawn", "cancelled"]
KINDS_BUT_EEG = (
    "plan", "picture", "consent", "interview", "run", "link", "step", "action", "result",
)  # fmt: skip
HEADSET_INFO = TypeAdapter(HeadsetInfo)
_NOT_STOPPED = "Nobody stopped it: the power was cut, or the station met a fault."


@dataclass(frozen=True)
class Happening:
    """A line of the session's history."""

    wall: datetime
    what: str
    examiner: str | None = None
    text: str = ""


@dataclass
class Link:
    """One connection of the headset, with the steps shown during it."""

    info: HeadsetInfo
    lag_s: float
    chunks: list[Samples] = field(default_factory=list)
    steps: list[Shown] = field(default_factory=list)

    @cached_property
    def clock(self) -> SampleClock:
        clock = SampleClock(self.info)
        if self.chunks:
            counter = np.concatenate([chunk.counter for chunk in self.chunks])
            clock.add(counter, np.concatenate([chunk.arrival_s for chunk in self.chunks]))
        return clock

    @property
    def length(self) -> int:
        return sum(len(chunk.counter) for chunk in self.chunks)


@dataclass
class Record:
    plan: Plan
    created: datetime
    pictures: dict[str, bytes] = field(default_factory=dict)
    consent: Consent | None = None
    interviews: list[Interview] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    timeline: list[Happening] = field(default_factory=list)
    result: Result | None = None
    last_time_s: float = 0.0
    _last_shown: datetime | None = None

    @classmethod
    def from_entries(cls, entries: Iterable[Entry]) -> "Record":
        remaining = iter(entries)
        first = next(remaining, None)
        if first is None or first.kind != "plan":
            raise StationError("This session stopped before its plan was stored. Start a new one.")
        # First, since a later revision may have settings and entries that this one would refuse.
        revision(as_stored(first.body["analysis"])["revision"])
        record = cls(Plan.model_validate(first.body), first.wall)
        for entry in remaining:
            record._add(entry)
        return record

    def _add(self, entry: Entry) -> None:
        self.last_time_s = entry.time_s
        if entry.kind in ("link", "step"):
            self._last_shown = entry.wall
        match entry.kind:
            case "eeg":
                self.links[-1].chunks.append(decode_samples(entry.body, entry.blob))
            case "step":
                self.links[-1].steps.append(Shown.model_validate(entry.body))
            case "link":
                lag_s = (self.runs[-1].lag_ms or 0) / 1000
                self.links.append(Link(HEADSET_INFO.validate_python(entry.body), lag_s))
            case "picture":
                self.pictures[entry.body["name"]] = entry.blob
            case "consent":
                self.consent = Consent.model_validate(entry.body)
                self.timeline.append(Happening(entry.wall, "consent", self.consent.examiner))
            case "interview":
                self.interviews.append(interview := Interview.model_validate(entry.body))
                what = "targets-known" if interview.targets_checked else "interview"
                self.timeline.append(Happening(entry.wall, what, interview.examiner))
            case "run":
                self._note_breaking_off()
                self.runs.append(Run.model_validate(entry.body))
                what = "start" if len(self.runs) == 1 else "restart"
                self.timeline.append(Happening(entry.wall, what, self.runs[-1].examiner))
            case "action":
                act = Action.model_validate(entry.body)
                self.timeline.append(Happening(entry.wall, act.action, act.examiner, act.text))
            case "result":
                self.result = Result.model_validate(entry.body)
                self.timeline.append(Happening(entry.wall, "result"))

    def _note_breaking_off(self) -> None:
        """A run that is resumed without having been stopped could write no last word."""
        if self._last_shown and not self._stopped:
            # Only notes can have been added since.
            place = len(self.timeline)
            while self.timeline[place - 1].what == "note":
                if self.timeline[place - 1].wall <= self._last_shown:
                    break
                place -= 1
            wall = max(self._last_shown, self.timeline[place - 1].wall)
            self.timeline.insert(place, Happening(wall, "broke-off", text=_NOT_STOPPED))

    @property
    def _stopped(self) -> bool:
        turns = [each for each in self.timeline if each.what in ("start", "restart", "suspend")]
        return turns[-1].what == "suspend"

    def ending(self, examiner: str) -> Action:
        """What ends a started test that is no longer running, and says so if it broke off."""
        text = "" if self._stopped else f"It had broken off. {_NOT_STOPPED}"
        return Action(action="end", examiner=examiner, text=text)

    def count(self, what: str) -> int:
        return sum(happening.what == what for happening in self.timeline)

    @property
    def interview(self) -> Interview | None:
        """The last, which says what is shown."""
        return self.interviews[-1] if self.interviews else None

    @property
    def stage(self) -> Stage:
        if self.count("withdraw"):
            return "withdrawn"
        if self.count("cancel") or (self.interview and not self.interview.rows):
            return "cancelled"
        if self.result:
            return "finished"
        if self.runs:
            return "started"
        if self.interview:
            return "ready"
        return "consented" if self.consent else "planned"

    @property
    def complete(self) -> bool:
        """Whether no more trials will be shown, so that no headset is needed to finish."""
        return self.stage != "withdrawn" and bool(self.count("end") or self.count("complete"))

    @property
    def simulated(self) -> bool:
        return self.plan.simulated or any(link.info.simulated for link in self.links)

    @property
    def design(self) -> Design:
        plan, rows = self.plan, (self.interview or self.plan).rows
        return Design(
            rows, plan.seed, plan.distractors, plan.early_stopping, plan.analysis.rules, plan.words
        )

    @property
    def analysis(self) -> AnalysisSettings:
        """The plan's, but rows removed in the interview make for more rounds to look after."""
        if self.interview is None:
            return self.plan.analysis
        return self.plan.analysis.model_copy(update={"looks": self.interview.looks})

    @property
    def steps(self) -> list[Shown]:
        return [step for link in self.links for step in link.steps]

    @property
    def trial_steps(self) -> list[Shown]:
        """In step with `recording().trials`."""
        return [step for step in self.steps if step.kind == "trial"]

    def recording(self) -> Recording:
        """The raw EEG of every link, end to end, with short gaps bridged and each onset placed."""
        if not any(link.chunks for link in self.links):
            raise StationError("This session holds no EEG yet. Run it first.")
        steps = self.steps
        set_aside = {step.block for step in steps if step.kind == "set-aside"}
        trials, breaks, parts_uv, offset = [], [], [], 0
        for link in self.links:
            bridge = bridge_of(link.clock, link.info, self.analysis)
            shown = (step for step in link.steps if step.kind == "trial")
            trials += [_trial(step, link, bridge, offset, set_aside) for step in shown]
            if link.chunks:
                breaks += [offset, *(offset + place for place in bridge.breaks())]
                parts_uv.append(bridge.fill(join_samples(link.chunks).data_uv))
                offset += parts_uv[-1].shape[1]
        baseline_s, test_s = baseline_and_test_s(steps, self.analysis.rules)
        return Recording(
            data_uv=np.hstack(parts_uv) if parts_uv[1:] else parts_uv[0],
            montage=montage_of(self.links[0].info),
            items=self.design.items,
            trials=tuple(trials),
            breaks=tuple(breaks[1:]),
            screened=True,
            failed_checks=(
                *(step.text for step in steps if step.kind == "failed-check"),
                *accuracy_failures(self.plan, steps),
            ),
            baseline_reactions_s=baseline_s,
            answer_reactions_s=test_s,
            unmixing=self.result.ica if self.result else None,
        )


def montage_of(info: HeadsetInfo) -> Montage:
    return Montage(info.channels, info.rate_hz, info.rail_uv, info.eye_channel)


def bridge_of(clock: SampleClock, info: HeadsetInfo, settings: AnalysisSettings) -> Bridge:
    return Bridge(clock, int(settings.rules.bridged_s * info.rate_hz))


def _trial(step: Shown, link: Link, bridge: Bridge, offset: int, set_aside: set[int]) -> Trial:
    assert step.item is not None
    row = bridge.place_at(step.onsets_s[step.critical] + link.lag_s)
    rejected = "set-aside" if step.block in set_aside else step.outcome.rejected
    return Trial(
        item=step.item,
        sample=None if row is None else offset + row,
        block=step.block,
        round=step.round,
        rejected=rejected or ("gap" if row is None else None),
        reaction_s=next((answer.reaction_s for answer in step.outcome.answers), None),
    )
