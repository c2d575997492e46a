"""Deciding again what the station decided: the order of trials, each rejection and each stop.

Nothing here has a rule of its own. The journal is played back to the protocol's script, to the
station's acquisition and to its stopping rule, under the revision that the plan names.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, takewhile

from analysis.adequacy import CAUSE_WORDS
from analysis.calibrated import stop_early
from analysis.recording import Cause
from device.headset import HeadsetInfo, Samples
from service.exports.bag import BundleError
from service.ground.clock import VirtualClock
from service.protocols.steps import Outcome, Script, Step
from service.session.acquisition import Acquisition
from service.session.entries import Shown, decode_samples
from service.session.interview import rows_to_show
from service.session.record import HEADSET_INFO, Record
from service.session.showing import slide_names
from service.vault import Entry

_BEFORE_THE_TEST = ("picture", "consent", "interview")
_INTERRUPTIONS = ("pause", "rest", "end", "suspend", "stop-key", "link-lost", "screen-lost")


@dataclass
class Conduct:
    """What was decided again. `interrupted` and `late` trials cannot be judged from the EEG."""

    trials: int = 0
    rejected: int = 0
    interrupted: int = 0
    late: int = 0
    looks: int = 0
    stopped_early: bool = False
    ended_by_examiner: bool = False


def check_conduct(session: str, entries: Sequence[Entry], record: Record) -> Conduct:
    """Raise BundleError for the first step that the station would not have taken."""
    try:
        _check_frame(entries, record)
        return _Playback(entries, record).run()
    except _ConductError as error:
        raise BundleError(f"Session {session} was not run as its plan requires. {error}") from None


class _ConductError(Exception):
    pass


class _Recorded:
    """A headset that gives whatever it was last handed."""

    def __init__(self, info: HeadsetInfo) -> None:
        self.info = info
        self.waiting: list[Samples] = []

    def open(self) -> None:
        pass

    def read(self) -> Samples:
        return self.waiting.pop()

    def close(self) -> None:
        pass


class _Playback:
    def __init__(self, entries: Sequence[Entry], record: Record) -> None:
        self._entries, self._record = entries, record
        self._design = record.design
        self._script: Script = record.plan.rules.script(self._design)
        self._conduct = Conduct()

    def run(self) -> Conduct:
        due: Step | None = next(self._script)
        links = iter(self._record.links)
        for entry in self._entries:
            if entry.kind == "link":
                headset = _Recorded(HEADSET_INFO.validate_python(entry.body))
                self._acquisition = Acquisition(headset, VirtualClock())
                self._acquisition.connect()
                self._lag_s = next(links).lag_s
            elif entry.kind == "eeg":
                # All EEG is journalled before a step, so each verdict sees what the station saw.
                headset.waiting.append(decode_samples(entry.body, entry.blob))
                self._acquisition.pump()
                self._acquisition.flush()
            elif entry.kind == "step":
                shown = Shown.model_validate(entry.body)
                self._check(due, shown, entry.seq)
                due = self._after(shown.outcome)
        if due is not None and not self._record.count("end"):
            raise _ConductError(
                f"The order of trials goes on after trial {self._conduct.trials}, where the "
                "journal stops: trials were dropped, or the test was stopped earlier than its rule "
                "allows."
            )
        self._conduct.ended_by_examiner = due is not None
        return self._conduct

    def _after(self, outcome: Outcome) -> Step | None:
        try:
            return self._script.send(outcome)
        except StopIteration:
            return None

    def _check(self, due: Step | None, shown: Shown, seq: int) -> None:
        place = f"After trial {self._conduct.trials}"
        if due is None or _identity(due) != _identity(shown):
            raise _ConductError(
                f"The order of trials is not the seed's. {place} it gives {self._named(due)}, and "
                f"the journal has {self._named(shown)}: a trial was dropped, added or moved, or "
                "the items' roles were changed."
            )
        if shown.kind in ("trial", "question"):
            self._check_answers(due, shown, place)
        if shown.kind == "trial":
            self._check_trial(due, shown, seq)
        elif shown.kind == "look":
            self._check_look(shown.outcome.stop, seq, place)
        if shown.outcome.stop and shown.kind != "look":
            raise _ConductError(f"{place} it stops early, where the plan allows no stop.")

    def _check_answers(self, due: Step, shown: Shown, place: str) -> None:
        wanted = [prompt.expected for prompt in due.prompts]
        if [answer.expected for answer in shown.outcome.answers] != wanted:
            raise _ConductError(
                f"{place} another answer counts as right than the plan says: the items' roles "
                "were changed."
            )

    def _check_trial(self, due: Step, shown: Shown, seq: int) -> None:
        conduct, said = self._conduct, shown.outcome.rejected
        conduct.trials += 1
        conduct.rejected += said is not None
        trial = f"Trial {conduct.trials}, {self._named(shown)},"
        if shown.slides[due.critical] != slide_names(due)[due.critical]:
            raise _ConductError(
                f"{trial} showed '{shown.slides[due.critical]}': the items' roles were changed."
            )
        if said == "interrupted":
            conduct.interrupted += 1
            if not self._was_interrupted(seq):
                raise _ConductError(
                    f"{trial} is falsely rejected as interrupted: nothing interrupted it."
                )
            return
        found: Cause | None = "late-frame"
        if any(late_s > 0 for slide, late_s in enumerate(shown.late_s) if slide in due.timed):
            conduct.late += 1
        else:
            onset_s = shown.onsets_s[due.critical] + self._lag_s
            found = self._acquisition.verdict(onset_s, self._record.analysis)
        if found != said:
            raise _ConductError(
                f"{trial} is falsely {_verdict(said)}: by the raw EEG and the screen's times it is "
                f"{_verdict(found)}."
            )

    def _was_interrupted(self, seq: int) -> bool:
        """The cause is journalled on either side of the trial, unless the run ended first."""
        around = [*self._up_to_a_step(seq, -1), *self._up_to_a_step(seq, 1)]
        return any(e.kind == "run" or e.body.get("action") in _INTERRUPTIONS for e in around)

    def _up_to_a_step(self, seq: int, direction: int) -> Iterator[Entry]:
        entries = self._entries[seq + direction :: direction]
        return takewhile(lambda entry: entry.kind != "step", entries)

    def _check_look(self, stopped: bool, seq: int, place: str) -> None:
        self._conduct.looks += 1
        self._conduct.stopped_early |= stopped
        # On the real clock, EEG kept coming while the look read the journal: any end may be its.
        since = [entry.seq for entry in self._up_to_a_step(seq, -1) if entry.kind == "eeg"]
        earlier = () if all(run.virtual for run in self._record.runs) else reversed(since)
        for end in chain([seq], earlier):
            then = Record.from_entries(self._entries[:end])
            if stop_early(then.recording(), then.analysis) == stopped:
                return
        raise _ConductError(
            f"{place} it stops early, and the EEG up to then does not meet the rule for stopping."
            if stopped
            else f"{place} it goes on, though the EEG up to then meets the rule for stopping early."
        )

    def _named(self, step: Step | Shown | None) -> str:
        if step is None:
            return "the end"
        if step.item is None:
            return f"a step of the kind '{step.kind}'"
        item = self._design.items[step.item]
        return f"the {item.role} '{item.name}'"


def _check_frame(entries: Sequence[Entry], record: Record) -> None:
    """What must be settled before the first trial was, and the result comes last."""
    kinds = [entry.kind for entry in entries]
    before, during = kinds[: kinds.index("run")], kinds[kinds.index("run") :]
    if "consent" not in before:
        raise _ConductError("No consent was recorded before the test.")
    if kinds.count("plan") > 1 or any(kind in _BEFORE_THE_TEST for kind in during):
        raise _ConductError("Its plan or its interview was changed after the test began.")
    if kinds.count("result") > 1 or "step" in kinds[kinds.index("result") :]:
        raise _ConductError("It went on after a result had been computed.")
    plan, interview = record.plan, record.interview
    if interview and interview.rows != rows_to_show(plan, interview.removals):
        raise _ConductError(
            "The items or their roles are not those that the plan and the interview leave."
        )
    looks = plan.rules.looks(record.design.rows) if plan.early_stopping else 1
    if record.analysis.looks != looks:
        raise _ConductError(f"Its analysis does not allow for the {looks} looks of its plan.")


def _identity(step: Step | Shown) -> tuple[object, ...]:
    return step.kind, step.item, step.block, step.round, step.critical


def _verdict(cause: Cause | None) -> str:
    return "kept" if cause is None else f"rejected for {CAUSE_WORDS[cause]}"
