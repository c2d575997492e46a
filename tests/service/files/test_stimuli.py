import csv
import io

import pytest
from PIL import Image

from service.files.pictures import MAX_PICTURE_SIDE_PX
from service.files.stimuli import MAX_STIMULUS_ROWS, parse_stimuli, read_stimuli
from service.ground.errors import InputError
from service.ground.stimuli import Row, Stimulus
from tests.service.files.saving import TABLE_WAYS, text
from tests.shared import SHARED, needs_shared

HEADINGS = ["role", "stimulus", "description", "irrelevant 1", "irrelevant 2"]
ROWS = [
    HEADINGS,
    ["probe", "007", "The locker, as numbered", "1/2", "NA"],
    ["target", "Café Müller", 'The "usual" place; by the pier', "=A1", "TRUE"],
    ["probe", "#5", "The door", "None", "1e3"],
]


def parse(rows, pictures=None):
    return parse_stimuli("items.csv", text(rows).encode(), pictures or {})


def picture(shade, size=(8, 8)):
    buffer = io.BytesIO()
    Image.new("L", size, shade).save(buffer, "PNG")
    return buffer.getvalue()


def with_probe_picture(folder, name):
    folder.mkdir(exist_ok=True)
    (folder / "items.csv").write_text(text([HEADINGS, ["probe", name, "The tool", "Saw", "Axe"]]))
    return folder / "items.csv"


@pytest.mark.parametrize("way", TABLE_WAYS)
def test_items_stay_as_typed_however_the_file_was_saved(way):
    # In a workbook, =A1 would be a formula.
    rows = [[cell.replace("=", "+") if "xlsx" in way else cell for cell in row] for row in ROWS]
    assert parse_stimuli("items", TABLE_WAYS[way](rows), {}).rows == tuple(
        Row(
            role=role,
            stimulus=Stimulus(text=item),
            description=description,
            irrelevants=tuple(Stimulus(text=other) for other in others),
        )
        for role, item, description, *others in rows[1:]
    )


@needs_shared
@pytest.mark.parametrize("way", TABLE_WAYS)
def test_the_warehouse_file_reads_the_same_however_it_was_saved(way):
    path = SHARED / "stimuli/warehouse.csv"
    rows = list(csv.reader(path.read_text().splitlines()))
    assert parse_stimuli("items", TABLE_WAYS[way](rows), {}).rows == read_stimuli(path).rows


def test_irrelevants_follow_their_numbers_and_a_row_may_have_fewer():
    headings = ["Role", "Stimulus", "Description", "irrelevant 10", "Irrelevant_2", "irrelevant1"]
    rows = parse(
        [headings, ["Probe", "a", "", "d", "c", "b"], ["TARGET", "e", "", "", "f", ""]]
    ).rows
    assert [[item.text for item in row.items] for row in rows] == [list("abcd"), list("ef")]


def test_a_set_is_one_whatever_its_case_and_is_in_every_row_or_none():
    def sets(*names):
        rows = [[*row, name] for row, name in zip(ROWS, ["set", *names], strict=True)]
        return [row.set for row in parse(rows).rows]

    assert sets("A", "a", "B") == ["A", "A", "B"]
    assert sets("", "", "") == [None] * 3
    with pytest.raises(InputError, match=r"row 3, column 6 \(set\)"):
        sets("A", "", "B")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["prob", "x", "", "y", "z"], r"row 5, column 1 \(role\): the role is 'prob'"),
        (["probe", "", "d", "y", "z"], r"row 5, column 2 \(stimulus\): the cell is empty"),
        (["probe", "x", "", "na", "z"], r"row 5, column 4.*same item as in row 2, column 5"),
        (["probe", "\x1b[31mx", "", "y", "z"], r"row 5, column 2.*control code"),
        (["probe", "x" * 201, "", "y", "z"], r"row 5, column 2.*limit of 200"),
        (["probe", "x", "Here", " or there", "y", "z"], r"row 5, column 6.*under no heading"),
    ],
)
def test_a_wrong_cell_is_named_by_row_and_column(row, message):
    with pytest.raises(InputError, match=message):
        parse([*ROWS, row])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row[:4] for row in ROWS], "needs 2 to 50 columns of irrelevants"),
        ([[*HEADINGS, "irelevant 3"], [*ROWS[1], "x"]], "column 6.*nearly"),
        ([HEADINGS, ROWS[2]], "no row whose role is probe"),
        ([HEADINGS, *[ROWS[1]] * (MAX_STIMULUS_ROWS + 1)], "limit for a stimulus file"),
    ],
)
def test_a_wrong_layout_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        parse(rows)


def test_an_inferred_encoding_reaches_the_examiner():
    stimuli = parse_stimuli("items.csv", text(ROWS).encode("cp1252"), {})
    assert "Windows-1252" in stimuli.notes[0]


@pytest.mark.parametrize("name", ["tools/Knife.png", "TOOLS\\knife.PNG", "./tools/Knife.png"])
def test_a_picture_is_found_as_windows_would_find_it(tmp_path, name):
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools/Knife.png").write_bytes(picture(1))
    stimuli = read_stimuli(with_probe_picture(tmp_path, name))
    assert stimuli.rows[0].stimulus == Stimulus(text=name, picture=True)
    assert stimuli.pictures == {name: picture(1)}


@pytest.mark.parametrize("name", ["../other.png", "{}/other.png", "C:\\other.png", "link.png"])
def test_a_picture_outside_the_folder_is_refused(tmp_path, name):
    path = with_probe_picture(tmp_path / "case", name.format(tmp_path))
    (tmp_path / "other.png").write_bytes(picture(1))
    (tmp_path / "case/link.png").symlink_to(tmp_path / "other.png")
    with pytest.raises(InputError, match=r"row 2, column 2.*outside"):
        read_stimuli(path)


@pytest.mark.parametrize(
    ("uploads", "message"),
    [
        ({}, "is missing"),
        ({"a.png": b""}, "is empty"),
        ({"a.png": b"<svg/>"}, "not a PNG"),
        ({"a.png": picture(1, (300, 300))[:-40]}, "damaged"),
        ({"a.png": picture(1, (MAX_PICTURE_SIDE_PX + 1, 1))}, "pixels a side"),
        ({"a.png": picture(1), "b.png": picture(1)}, "same item"),
    ],
)
def test_an_unusable_picture_is_refused(uploads, message):
    with pytest.raises(InputError, match=rf"row 2, column \d.*{message}"):
        parse([HEADINGS, ["probe", "photos/a.png", "", "b.png", "Axe"]], uploads)
