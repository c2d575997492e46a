"""The console's small parts, without a station."""

import mne
import numpy as np
import pytest

from service.console.forms import Form
from service.console.head import place_on_head
from service.console.typed_table import read_typed, with_rows
from service.files.stimuli import MAX_STIMULUS_ROWS, parse_stimuli, stimuli_of
from service.files.workbook import stimuli_workbook
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus

AWKWARD = ["007", "=1+1", "1/2", "a; b", "c, d", "TRUE", "3-Mar", "東京、大阪", "'x", "1e5", "-"]


def typed(irrelevants):
    cells = {"role-1": "probe", "stimulus-1": "Bell", "irrelevants-1": irrelevants}
    table = read_typed(Form({name: [text] for name, text in cells.items()}))
    return [item.text for item in stimuli_of(table, {}).rows[0].irrelevants]


@pytest.mark.parametrize(
    "text",
    [
        "Gong;Horn",
        " Gong ; Horn ; ",
        "Gong\r\n\r\nHorn\r\n",
        "Gong\uff1bHorn\n",
        "Gong\u061b\u00a0Horn",
        "Gong;\r\nHorn;",
        "Gong\tHorn",
    ],
)
def test_irrelevants_are_parted_however_they_are_typed_or_pasted(text):
    assert typed(text) == ["Gong", "Horn"]


def test_lines_and_semicolons_can_be_mixed():
    assert typed("Gong; Horn\nDrum") == ["Gong", "Horn", "Drum"]


@pytest.mark.parametrize("comma", [",", "\uff0c", "\u3001", "\u060c"])
def test_commas_between_irrelevants_get_a_hint(comma):
    with pytest.raises(InputError, match=r"row 1.*commas.*semicolon"):
        typed(f"Gong{comma} Horn")


def test_too_many_irrelevants_are_refused_and_not_cut_off():
    with pytest.raises(InputError, match="51 irrelevants"):
        typed(";".join(map(str, range(51))))


def awkward_rows():
    def row(number, irrelevants):
        first, *rest = (Stimulus(text=text) for text in (f"Item {number}", *irrelevants))
        about = AWKWARD[number % len(AWKWARD)]
        return Row(role="probe", stimulus=first, description=about, irrelevants=rest, set="01")

    lone = [["alone; here"], ["alone, there"], ['a "b"; c', '"d"'], ["back\\;slash", "end\\"]]
    lists = [AWKWARD, *lone, *[[]] * (MAX_STIMULUS_ROWS - 5)]
    return tuple(row(number, each) for number, each in enumerate(lists))


def test_any_set_comes_back_unchanged_from_the_typed_table():
    rows = awkward_rows()
    form = with_rows(Form(), rows)
    # As a page shows them.
    shown = Form({name: [form.text(name)] for name in form.fields})
    assert stimuli_of(read_typed(shown), {}).rows == rows


def test_any_set_comes_back_unchanged_from_its_workbook():
    rows = awkward_rows()
    assert parse_stimuli("kept.xlsx", stimuli_workbook(rows), {}).rows == rows


def test_electrodes_lie_where_mne_has_them():
    montage = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    placed = {name: place_on_head(name) for name in montage if place_on_head(name)}
    assert len(placed) > 60
    for name, place in placed.items():
        x, y, z = montage[name] / np.linalg.norm(montage[name])
        # Seen from above, with the equator at the head's outline.
        expected = np.array([x, -y]) / max(np.hypot(x, y), 1e-9) * np.arccos(z) / (np.pi / 2) * 100
        assert np.hypot(*(place - expected)) < 10, name
    assert place_on_head(" t3 ") == place_on_head("T7")
    assert [place_on_head(name) for name in ("EOG", "Ch1", "")] == [None] * 3
