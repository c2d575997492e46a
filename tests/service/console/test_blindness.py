"""Swapping probes with their irrelevants changes nothing that a blind examiner sees."""

import random
import re

import pytest

from service.ground.stimuli import Row, Stimulus, StimulusFile
from service.protocols import PROTOCOLS
from service.session.session import read_record
from tests.service.console.appliance import png, said
from tests.service.planning.test_balance import LONGER, rows_of

ENDINGS = ("amy", "ton", "ick", "ard", "ey")
PLAIN = [start + end for start in ("Bar", "Col", "Dun", "Fen", "Gil", "Hol") for end in ENDINGS]
# Each is refused by some protocol or screen, or draws a warning.
ODD = [
    *("Market garden", "Harbour office", "The old cellar door at the back", "Unit 17", "Bartons"),
    *("Жуков", "Weapon", "a.png", "b.png", "\U00013000", "\U00013001"),
]
PICTURES = {"a.png": png("red"), "b.png": png("blue")}
# Probe rows, the irrelevants of each, and targets.
SHAPES = {
    "lineup": (4, 4, 2),
    "three-stimulus": (2, 2, 2),
    "complex-trial": (2, 4, 0),
    "rsvp": (1, 3, 1),
}
ROUNDS = 8


def some_rows(rng, protocol):
    probes, irrelevants, targets = SHAPES[protocol]
    words = rng.sample(PLAIN, len(PLAIN))
    odd = rng.sample(ODD, rng.choice([0, 0, 2, 3]))
    rows = []
    for number, role in enumerate(["probe"] * probes + ["target"] * targets):
        texts = [odd.pop() if odd else words.pop() for _ in range(irrelevants + 1)]
        rng.shuffle(texts)
        first, *rest = (Stimulus(text=text, picture=text in PICTURES) for text in texts)
        about = f"The weapon, {number}"
        rows.append(Row(role=role, stimulus=first, description=about, irrelevants=tuple(rest)))
    return rows


def swapped(rng, row):
    if row.role == "target":
        return row
    items = list(row.items)
    other = rng.randrange(1, len(items))
    items[0], items[other] = items[other], items[0]
    return row.model_copy(update={"stimulus": items[0], "irrelevants": tuple(items[1:])})


def everything_seen(appliance, examiner, rows, protocol, ticks, subject):
    """Each page from planning to the headset, and how far the test got."""
    vault = appliance.station.vault
    vault.library.save("Kept", StimulusFile(tuple(rows), PICTURES))
    plan = {"case": "C", "subject": subject, "protocol": protocol}
    pages = [examiner.submit("/new", source="library", kept="Kept", **plan), examiner.get("/new")]
    session, end = "no session", "refused"
    if pages[0].status_code == 200:
        path = examiner.confirm(pages[0]).url.path
        session = path.rpartition("/")[2]
        pages.append(examiner.submit(f"{path}/consent", agreed="yes"))
        pages.append(examiner.submit(f"{path}/interview", **ticks))
        end = read_record(vault, session, eeg=False).stage
        if end == "ready":
            pages += [examiner.get(f"{path}/{step}") for step in ("interview", "targets")]
            pages.append(examiner.submit(f"{path}/again"))
            pages.append(examiner.submit("/new", source="held", **plan))
        else:
            assert "In the news" in said(pages[-1])
            assert vault.seal_of(session)
    chance = (
        rf'{session}|{subject}|\d\d:\d\d|\d{{4}}-\d\d-\d\d|name="draft" value="\w+"|[0-9a-f]{{64}}'
    )
    return [re.sub(chance, "", page.text) for page in pages], end


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_no_page_error_or_warning_depends_on_the_probe(appliance, examiner, monkeypatch, protocol):
    monkeypatch.setattr("service.session.plan.secrets.randbelow", lambda _: 7)
    ends = set()
    for number in range(ROUNDS):
        rng = random.Random(f"{protocol} {number}")
        rows, ticks = some_rows(rng, protocol), {}
        for row in rng.sample(range(len(rows)), rng.randrange(2)):
            ticks = {f"remove-{row}": str(rng.randrange(3)), f"reason-{row}": "In the news"}
        (first, end), (second, other_end) = (
            everything_seen(appliance, examiner, each, protocol, ticks, f"{side}{number}")
            for side, each in (("Left", rows), ("Right", [swapped(rng, row) for row in rows]))
        )
        # Whether enough remains cannot be hidden. Then that step was final, and is on record.
        compared = 3 if "cancelled" in (end, other_end) else None
        assert first[:compared] == second[:compared], number
        ends.add(end)
    assert "ready" in ends


def test_naming_a_probe_or_an_irrelevant_leads_to_the_same_pages(appliance, examiner, monkeypatch):
    monkeypatch.setattr("service.session.plan.secrets.randbelow", lambda _: 7)
    rows = [
        Row(
            role=role,
            stimulus=Stimulus(text=PLAIN[3 * n]),
            description=f"Row {n}",
            irrelevants=(Stimulus(text=PLAIN[3 * n + 1]), Stimulus(text=PLAIN[3 * n + 2])),
            # A set that loses its probe loses its target too, which must not show.
            set="AB"[n // 2],
        )
        for n, role in enumerate(["probe", "target"] * 2)
    ]
    ticks, seen, left = {"remove-0": "0", "reason-0": "In the news"}, [], set()
    for turn in range(3):
        items = rows[0].items[turn:] + rows[0].items[:turn]
        first = rows[0].model_copy(update={"stimulus": items[0], "irrelevants": items[1:]})
        each = [first, *rows[1:]]
        seen.append(
            everything_seen(appliance, examiner, each, "three-stimulus", ticks, f"P{turn}x")
        )
        vault = appliance.station.vault
        left.add(len(read_record(vault, vault.sessions()[0].id).design.rows))
    assert left == {2, 4}
    assert seen[0] == seen[1] == seen[2]


def test_probes_that_lean_are_told_to_the_keeper_and_the_record_alone(
    appliance, examiner, monkeypatch
):
    monkeypatch.setattr("service.session.plan.secrets.randbelow", lambda _: 7)
    vault, rng, leaning = appliance.station.vault, random.Random(1), rows_of(*LONGER)
    level = [swapped(rng, row) for row in leaning]
    first, second = (
        everything_seen(appliance, examiner, rows, "three-stimulus", {}, subject)[0]
        for subject, rows in (("Left0", level), ("Right0", leaning))
    )
    assert "\n".join(first).splitlines() == "\n".join(second).splitlines()
    assert "The probes are longer" in said(examiner.submit("/stimuli/open", kept="Kept"))
    in_hindi = examiner.submit("/stimuli/open", kept="Kept", language="hi")
    assert "the list for Hindi lacks too many of the words" in said(in_hindi)
    cautions = [read_record(vault, each.id, eeg=False).plan.cautions for each in vault.sessions()]
    assert sorted(any("The probes are longer" in text for text in each) for each in cautions) == [
        0,
        1,
    ]
