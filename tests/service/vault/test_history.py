"""Numbers, the chained log, additions, and the part of the log that goes with a session."""

import json
from dataclasses import replace

import pytest

from service.ground.errors import InputError
from service.vault.audit import audit
from service.vault.chain import BrokenChainError
from tests.command import cit, cit_json
from tests.vaults import EXAMINER, append, home_options, sealed_session


def session_of(vault, case, subject):
    with vault.new_session({"case": case, "subject": subject}, durable=False) as journal:
        append(journal, {})
        return journal.seal().session


@pytest.fixture
def used(vault):
    """Lines 1 to 3 make the vault, 4 to 9 three sessions; 10 adds to one, 11 erases another."""
    first, second, _ = (sealed_session(vault) for _ in range(3))
    vault.additions.add(first, "note", {"text": "crowbar"})
    vault.erase(second)
    return vault


def test_numbers_have_no_gaps_and_outlive_erasure(used, home):
    sealed_session(used)
    assert [session.number for session in used.sessions()] == [4, 3, 2, 1]
    found = cit_json("log", "--verify", *home_options(home))
    assert (found["ok"], found["lines"], found["sessions"]) == (True, 13, 4)
    seal = used.seal_of(used.sessions()[0].id)
    assert seal.statement.decode().endswith(f"number 4\nlog-lines 13\nlog-head {found['head']}\n")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE log SET examiner = 'Another' WHERE seq = 5", "Line 5 of the log has been altered"),
        ("UPDATE log SET detail = 'x' WHERE seq = 1", "Line 1 of the log has been altered"),
        ("UPDATE log SET signature = NULL WHERE seq = 2", "Line 2 of the log has been altered"),
        ("UPDATE log SET seq = 13 - seq WHERE seq IN (6, 7)", "Line 6 of the log has been altered"),
        ("DELETE FROM log WHERE seq = 6", "Line 6 of the log is missing"),
        ("DELETE FROM log WHERE seq = 11", "cut short after line 10"),
        ("DELETE FROM sessions WHERE number = 2", "number 2 is missing"),
        ("DELETE FROM sessions WHERE number = 3", "number 3 is missing"),
        ("UPDATE sessions SET person = 'another' WHERE number = 3", "Line 8"),
        ("UPDATE sessions SET state = 'erased' WHERE number = 3", "not what the log says"),
        ("UPDATE sessions SET state = 'open' WHERE number = 1", "not what the log says"),
        ("UPDATE sessions SET log_head = NULL WHERE number = 1", "is not valid"),
        ("DELETE FROM entries WHERE seq = 1", "not as it was sealed"),
        ("DELETE FROM additions", "not those in the log"),
        ("UPDATE additions SET line = replace(line, 'crowbar', 'x')", "Addition 1"),
    ],
)
def test_what_was_altered_is_named(used, home, change, message):
    with used.database.writing() as db:
        db.execute(change)
    outcome = cit("log", "--verify", "--json", *home_options(home))
    assert outcome.exit_code == 1
    assert message in json.loads(outcome.stdout)["problem"]


def test_later_lines_do_not_cover_up_a_lost_one(used):
    with used.database.writing() as db:
        db.execute("DELETE FROM log WHERE seq = 11")
    used.log("anything")
    with pytest.raises(BrokenChainError, match="Line 11"):
        audit(used)


def test_additions_leave_the_journal_alone_and_are_erased_with_it(vault):
    session = sealed_session(vault, word="ladder")
    entries, seal = list(vault.entries(session)), vault.seal_of(session)
    note = vault.additions.add(session[:6], "note", {"text": "crowbar\u2028\n"})
    truth = vault.additions.add(session, "truth", {"knew": True})
    assert (note.seq, note.examiner, note.body) == (1, EXAMINER, {"text": "crowbar\u2028\n"})
    assert vault.additions.of(session) == [note, truth]
    assert vault.additions.of(session, "truth") == [truth]
    assert (list(vault.entries(session)), vault.seal_of(session)) == (entries, seal)
    vault.erase(session)
    with vault.database.reading() as db:
        assert "crowbar" not in str([list(table.rows) for table in db.tables])
    with vault.new_session({}) as journal:
        for refused, why in ((session, "was erased"), (journal.id, "has not finished")):
            with pytest.raises(InputError, match=why):
                vault.additions.add(refused, "note", {})


def test_an_extract_holds_one_persons_sessions_and_nothing_of_the_others(vault):
    own = [session_of(vault, "Case 7", name) for name in ("Ann Lee", " ann  L\u00c9E")]
    others = [session_of(vault, *each) for each in (("Case 7", "Bo"), ("Case 8", "Ann Lee"))]
    vault.erase(own[0])
    (extract,) = vault.extracts(own[1:])
    assert {line.session for line in extract.lines} == set(own)
    assert [line.action for line in extract.lines if line.session == own[0]][-1] == "erased"
    assert not any(session in str(extract) for session in others)
    tags = [link.split()[1] for link in extract.links]
    assert len(set(tags)) == len(tags)


def test_sessions_that_name_nobody_are_not_taken_for_one_person(vault):
    first, _ = (session_of(vault, "Case 7", "") for _ in range(2))
    assert {line.session for line in vault.extracts([first])[0].lines} == {first}


def test_no_line_of_an_extract_can_be_withheld_or_altered(vault):
    first, second = (session_of(vault, "7", "A") for _ in range(2))
    vault.erase(first)
    vault.log("restored")
    (extract,) = vault.extracts([second])
    assert len(extract.lines) == 6
    for place, text in enumerate(extract.texts):
        for instead, message in (([], "withheld"), ([text.replace("One", "Two")], "altered")):
            texts = [*extract.texts[:place], *instead, *extract.texts[place + 1 :]]
            with pytest.raises(BrokenChainError, match=message):
                _ = replace(extract, texts=texts).lines
    with pytest.raises(BrokenChainError, match="not this person's"):
        _ = replace(extract, person="another", texts=extract.texts[2:]).lines
