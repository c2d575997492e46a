import datetime
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.files.cells import MAX_ROWS, MAX_UNPACKED_BYTES
from service.files.tables import parse_table
from service.ground.errors import InputError
from tests.service.files.saving import text, workbook


def table_of(content):
    return parse_table("t.csv", content, ["name", "score"])


def scores(*cells):
    table = table_of(text([["name", "score"], *(["x", cell] for cell in cells)], ";").encode())
    return table.numbers(1, unit="%")


def test_numbers_are_read_as_people_write_them():
    typed = ["12.5", "12,5", "1.25E+1", "−3", "\uff11\uff12", "96 %", ",5", "", "n/a", "NaN"]
    assert scores(*typed) == [12.5, 12.5, 12.5, -3, 12, 96, 0.5, None, None, None]


def test_a_comma_that_may_group_thousands_is_refused_unless_another_cell_settles_it():
    with pytest.raises(InputError, match=r"row 3, column 2 \(score\).*1.250 or 1250"):
        scores("7", "1,250")
    assert scores("7,5", "1,250") == [7.5, 1.25]


@pytest.mark.parametrize("cell", ["<0.001", "about 3", "#DIV/0!", "inf", "1e999", "1.234,5", "1_0"])
def test_what_is_no_number_is_refused_with_its_place(cell):
    with pytest.raises(InputError, match=r"row 3, column 2 \(score\).*not a number"):
        scores("1", cell)


def test_an_unquoted_decimal_comma_is_not_read_as_its_whole_part():
    with pytest.raises(InputError, match=r"row 2, column 3: '4' is under no heading"):
        table_of(b"name,score\nx,96,4\n")


def test_an_unclosed_quotation_mark_does_not_swallow_the_rows_below():
    with pytest.raises(InputError, match=r"row 2.*quotation mark"):
        table_of(b'score,name\n1,"x\n2,y\n3,z\n')


def test_rows_keep_the_numbers_that_a_spreadsheet_shows():
    table = table_of(b'Title\n\nname,score\n"two\nlines",1\n\ny,2\n')
    assert [(line.number, line.cell(0).text) for line in table.lines] == [
        (4, "two lines"),
        (6, "y"),
    ]


def test_a_missing_or_repeated_heading_is_named():
    with pytest.raises(InputError, match=r"no column 'score'.*'name', 'scroe'"):
        table_of(b"name;scroe\nx;1\n")
    with pytest.raises(InputError, match="columns 2 and 3 are both headed 'score'"):
        table_of(b"name,score,Score\nx,1,2\n").column("score")


def formatted(value, style):
    def change(book):
        book.active["B2"].number_format = style

    table = table_of(workbook([["name", "score"], ["x", value]], change))
    return table, table.lines[0]


@pytest.mark.parametrize(
    ("value", "style", "shown"),
    [(7, "000", "007"), (1.5, "0.00", "1.50"), (1984, "General", "1984"), (0.5, "0%", "50%")],
)
def test_a_workbook_number_reads_as_it_is_shown(value, style, shown):
    table, line = formatted(value, style)
    assert table.typed(line, 1) == shown


def test_a_workbook_score_keeps_the_digits_that_its_format_hides():
    assert formatted(0.89964, "0%")[0].numbers(1, unit="%") == [89.964]


@pytest.mark.parametrize(
    ("value", "style"), [(datetime.date(2026, 1, 2), "d-mmm"), (0.5, "# ?/?"), (500, '"£"0')]
)
def test_what_a_spreadsheet_has_turned_into_something_else_is_refused(value, style):
    table, line = formatted(value, style)
    with pytest.raises(InputError, match=r"row 2, column 2.*Format the cell as Text"):
        table.typed(line, 1)


def test_two_sheets_with_a_table_are_ambiguous_unless_one_is_hidden():
    def second(state):
        def change(book):
            sheet = book.create_sheet("Old", 0)
            sheet.append(["name", "score"])
            sheet.append(["old", 2])
            sheet.sheet_state = state
            book.active = 1

        return workbook([["name", "score"], ["new", 1]], change)

    with pytest.raises(InputError, match="both sheet 'Old' and sheet 'Sheet'"):
        table_of(second("visible"))
    assert table_of(second("hidden")).lines[0].cell(0).text == "new"


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    bomb = io.BytesIO(workbook([["name", "score"], ["x", 1]]))
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(MAX_UNPACKED_BYTES))
    with pytest.raises(InputError, match="unpacks to more than"):
        table_of(bomb.getvalue())


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="past the limit"):
        table_of(b"name,score\n" + b"x,1\n" * MAX_ROWS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook([["name", "score"]])[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old Excel"),
        (b"\x89PNG\r\n" + bytes(range(256)) * 4, "not a text file"),
        (b"\n \n", "is empty"),
        (b"name,score\n", "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_with_no_table_gets_one_message(content, cause):
    with pytest.raises(InputError, match=cause):
        table_of(content)


@given(st.text(alphabet='ab1.,;\t"\n #\0', max_size=40))
def test_any_text_below_the_headings_gives_a_table_or_a_message(body):
    try:
        table = table_of(f"name,score\n{body}".encode())
        assert len(table.numbers(1)) == len(table.lines)
    except InputError as error:
        assert str(error).startswith("t.csv")
