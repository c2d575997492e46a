"""Writing a session's journal."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, Protocol, Self, TypeVar

from pydantic import BaseModel

from analysis.calibrated import stop_early
from service.ground.clock import Clock
from service.ground.errors import InputError, StationError
from service.languages.messages import Text
from service.session.entries import Action, Consent, Interview, Removal
from service.session.interview import rows_to_show
from service.session.plan import Plan
from service.session.record import KINDS_BUT_EEG, Record, Stage
from service.session.result import Result
from service.session.scoring import compute_result
from service.vault import Journal, Vault

T = TypeVar("T")
MAX_NOTE_CHARACTERS = 10_000
TOO_LITTLE_REMAINED = "After the interview, too little remained for a test."
_STAGE_WORDS: dict[Stage, str] = {
    "planned": "has no recorded consent",
    "consented": "is waiting for its interview",
    "ready": "is ready to start",
    "started": "has already started",
    "finished": "has finished",
    "withdrawn": "has had its consent withdrawn",
    "cancelled": "was cancelled",
}


def read_record(vault: Vault, session_id: str, *, eeg: bool = True) -> Record:
    return Record.from_entries(vault.entries(session_id, kinds=None if eeg else KINDS_BUT_EEG))


def require_stage(record: Record, *stages: Stage) -> None:
    if record.stage not in stages:
        raise InputError(
            f"This session {_STAGE_WORDS[record.stage]}, so that cannot be done now. "
            "Check the list of sessions."
        )


def withdrawn_on(vault: Vault, session_id: str) -> datetime | None:
    """Read from the log, which also holds a withdrawal that came after the journal was sealed."""
    lines = vault.read_log(session_id)
    return next((line.wall for line in lines if line.action == "withdrawn"), None)


def require_no_withdrawal(vault: Vault, session_id: str) -> None:
    if withdrawn_on(vault, session_id):
        raise InputError(
            f"Consent to session {session_id} was withdrawn, so it gives no result, report or "
            "export. It can still be erased."
        )


def stored_result(record: Record) -> Result:
    """No interim result is ever given: seeing one would bias the decision to go on."""
    if record.stage == "cancelled":
        raise InputError("This session was cancelled, so it has no result. Plan a new test.")
    if record.result is None:
        raise StationError("This session has not finished. Resume it to get a result.")
    return record.result


def analyse(vault: Vault, session_id: str) -> Result:
    return compute_result(read_record(vault, session_id), session_id)


def may_stop(vault: Vault, session_id: str) -> bool:
    record = read_record(vault, session_id)
    return stop_early(record.recording(), record.analysis)


class Worker(Protocol):
    def run(self, task: Callable[[Vault, str], T], vault: Vault, session_id: str, /) -> T: ...


class Session:
    """An open journal, written in the name of the vault's examiner.

    With a `worker`, the EEG is analysed there and not in this process.
    """

    def __init__(self, vault: Vault, journal: Journal, clock: Clock) -> None:
        self.id = journal.id
        self.clock = clock
        self.vault = vault
        self.worker: Worker | None = None
        self._journal = journal

    @classmethod
    def create(cls, vault: Vault, plan: Plan, pictures: Mapping[str, bytes], clock: Clock) -> Self:
        summary = plan.model_dump(include={"case", "subject", "protocol"})
        summary |= {"simulated": plan.simulated, "stage": "planned", "determination": None}
        session = cls(vault, vault.new_session(summary, durable=clock.real), clock)
        session.write("plan", plan)
        for name in sorted({item.text for row in plan.rows for item in row.items if item.picture}):
            session.write("picture", {"name": name}, pictures[name])
        return session

    @classmethod
    def reopen(cls, vault: Vault, session_id: str, clock: Clock) -> Self:
        return cls(vault, vault.journal(session_id, durable=clock.real), clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._journal.close()

    def record(self, *, eeg: bool = False) -> Record:
        return read_record(self.vault, self.id, eeg=eeg)

    def compute(self, task: Callable[[Vault, str], T]) -> T:
        if self.worker is None:
            return task(self.vault, self.id)
        return self.worker.run(task, self.vault, self.id)

    def write(self, kind: str, body: BaseModel | dict[str, Any], blob: bytes = b"") -> None:
        fields = body if isinstance(body, dict) else body.model_dump(mode="json")
        self._journal.append(kind, fields, blob, time_s=self.clock.now(), wall=self.clock.wall())

    def reached(self, stage: Stage, **summary: Any) -> None:
        """Keep the list of sessions, and the log of who did what, in step with the journal."""
        self._journal.update_summary({"stage": stage, **summary})
        self.vault.log(stage, self.id)

    def consent(self) -> None:
        record = self.record()
        require_stage(record, "planned")
        statement = record.plan.words(Text.CONSENT)
        self.write("consent", Consent(statement=statement, examiner=self.vault.examiner))
        self.reached("consented")

    def interview(
        self,
        removals: Sequence[Removal] = (),
        attested: Sequence[int] = (),
        *,
        targets_checked: bool = False,
    ) -> None:
        """Record the interview. Its removals join the earlier ones, since none can be taken back.

        If too little remains, the answers are recorded all the same and the session is cancelled:
        a refusal would let an examiner find the probes by trying.
        """
        record = self.record()
        require_stage(record, "consented", "ready")
        earlier = record.interview.removals if record.interview else ()
        named = {(removal.row, removal.item) for removal in earlier}
        removals = (*earlier, *(each for each in removals if (each.row, each.item) not in named))
        rows = rows_to_show(record.plan, removals)
        interview = Interview(
            examiner=self.vault.examiner,
            removals=removals,
            rows=rows,
            looks=record.plan.rules.looks(rows) if rows and record.plan.early_stopping else 1,
            targets_checked=targets_checked,
            attested=tuple(sorted(attested)),
        )
        self.write("interview", interview)
        if rows:
            self.reached("ready")
        else:
            self._close("cancel", "cancelled", TOO_LITTLE_REMAINED)

    def act(self, action: Action) -> None:
        if len(action.text) > MAX_NOTE_CHARACTERS:
            raise InputError(f"A note holds {MAX_NOTE_CHARACTERS:,} characters at most. Split it.")
        self.write("action", action)
        if action.examiner:
            self.vault.log(action.action, self.id)

    def withdraw(self) -> None:
        """Close the session with no result."""
        self._close("withdraw", "withdrawn")

    def cancel(self, reason: str) -> None:
        """Close a session that has shown no trial. One that has must be given its result."""
        require_stage(self.record(), "planned", "consented", "ready")
        self._close("cancel", "cancelled", reason)

    def _close(self, action: Literal["withdraw", "cancel"], stage: Stage, text: str = "") -> None:
        self.write("action", Action(action=action, examiner=self.vault.examiner, text=text))
        self.reached(stage)
        self._journal.seal()

    def finish(self) -> Result:
        """Compute the result from the journal, store it, and sign the journal's head."""
        record = self.record()
        # A crash can fall between storing the result and signing it.
        require_stage(record, "started", "finished")
        result = record.result
        if result is None:
            result = self.compute(analyse)
            self.write("result", result)
        self.reached("finished", determination=result.determination, simulated=result.simulated)
        self._journal.seal()
        return result
