"""The people of a study that was run on this station."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from service.files.tables import Table
from service.files.text import tidy
from service.ground.errors import InputError, StationError
from service.session.listing import Listed, list_sessions
from service.session.result import Result
from service.session.session import read_record, require_no_withdrawal, stored_result, withdrawn_on
from service.study.scores import Person, Study, table_person
from service.study.truth import recorded_truths
from service.vault import Vault


@dataclass(frozen=True)
class Sitting:
    """A finished session, and what its person knew."""

    listed: Listed
    person: Person
    result: Result


@dataclass(frozen=True)
class Cohort:
    sittings: Sequence[Sitting]
    notes: Sequence[str]

    def study(self, method: str | None) -> Study:
        """Each score is the stored one; by default the primary method's."""
        primaries = sorted({sitting.result.primary for sitting in self.sittings})
        if method is None and len(primaries) > 1:
            raise InputError(
                f"The sessions have different primary methods: {', '.join(primaries)}. "
                "Name the one to evaluate with --score."
            )
        method = method or primaries[0]
        for sitting in self.sittings:
            if method not in sitting.result.methods:
                raise InputError(
                    f"Session {sitting.listed.id} has no {method!r}. "
                    f"Choose from {', '.join(sitting.result.methods)}."
                )
        findings = [sitting.result.methods[method] for sitting in self.sittings]
        p_values = any(finding.p_value is not None for finding in findings)
        people = tuple(
            replace(
                sitting.person,
                score=finding.p_value if p_values else finding.present_probability,
                determination=finding.determination,
                adequate=finding.adequate,
                simulated=sitting.result.simulated,
                leading=finding.model_dump().get("item"),
                named=frozenset(finding.model_dump().get("named", ())),
            )
            for sitting, finding in zip(self.sittings, findings, strict=True)
        )
        notes = (*self.notes, *_unlike(self.sittings))
        return Study(method, "p-value" if p_values else "probability", people, notes)


def listed_cohort(vault: Vault, table: Table, group_heading: str) -> Cohort:
    """The sessions of a table, with the table's truths."""
    column, notes = table.column("session"), list(table.notes)
    sittings: dict[str, Sitting] = {}
    for line in table.lines:
        typed = table.typed(line, column)
        try:
            if not typed:
                raise InputError("The cell is empty. Give a session's ID.")
            listed = Listed.of(vault.session(typed))
            if listed.id in sittings:
                raise InputError(f"Session {listed.id} is listed twice. Remove one row.")
            require_no_withdrawal(vault, listed.id)
            result = _result(vault, listed)
        except StationError as error:
            raise type(error)(f"{table.place(line, column)}: {error}") from error
        person = table_person(table, line, group_heading)
        for truth in recorded_truths(vault, listed.id)[-1:]:
            if person.present != (truth.truth == "present"):
                notes.append(
                    f"Session {listed.id} has the recorded truth {truth.truth}. The table says "
                    "otherwise, and was followed."
                )
            elif result.items:
                person = replace(person, known=frozenset(truth.known))
        sittings[listed.id] = Sitting(listed, person, result)
    return Cohort(list(sittings.values()), notes)


def recorded_cohort(vault: Vault, case: str | None) -> Cohort:
    """Every session with a recorded truth. Those left out are counted, as they can bias a study."""
    sittings: list[Sitting] = []
    left_out: Counter[str] = Counter()
    corrected = []
    for listed in sorted(list_sessions(vault), key=lambda each: each.created):
        if listed.stage == "erased":
            left_out["erased, whichever case they were of" if case else "erased"] += 1
        elif case and _plain(listed.case) != _plain(case):
            continue
        elif withdrawn_on(vault, listed.id):
            left_out["withdrawn"] += 1
        elif listed.stage != "finished":
            left_out["unfinished"] += 1
        elif not (truths := recorded_truths(vault, listed.id)):
            left_out["with no recorded truth"] += 1
        else:
            truth, result = truths[-1], _result(vault, listed)
            known = frozenset(truth.known) if result.items else None
            person = Person(len(sittings), truth.truth == "present", truth.group, None, known=known)
            sittings.append(Sitting(listed, person, result))
            if len({(each.truth, each.known) for each in truths}) > 1:
                corrected.append(listed.id)
    if not sittings:
        raise InputError(
            f"No finished session{f' of the case {case!r}' if case else ''} has a recorded truth. "
            "Record each with `cit truth`, or give a table of sessions and truths."
        )
    notes = []
    if left_out:
        counts = "; ".join(f"{count} {why}" for why, count in left_out.items())
        notes.append(f"Sessions left out: {counts}.")
    if corrected:
        notes.append(f"The truth was changed after it was first recorded: {', '.join(corrected)}.")
    return Cohort(sittings, notes)


def _result(vault: Vault, listed: Listed) -> Result:
    return stored_result(read_record(vault, listed.id, eeg=False))


def _plain(reference: str) -> str:
    return tidy(reference).casefold()


def _unlike(sittings: Sequence[Sitting]) -> Iterator[str]:
    """Why these sessions are not one test of independent people."""
    tests = {
        each.listed.protocol + " search" * (each.result.items is not None) for each in sittings
    }
    if len(tests) > 1:
        yield f"Different tests are mixed in these figures: {', '.join(sorted(tests))}."
    people = Counter(
        (_plain(each.listed.case), _plain(each.listed.subject))
        for each in sittings
        if each.listed.subject
    )
    if again := sum(count > 1 for count in people.values()):
        yield (
            f"People with more than one session: {again}. Each session counts as a person, so the "
            "intervals are too narrow."
        )
