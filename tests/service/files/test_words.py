import openpyxl
import pytest

from service.files.words import read_words
from service.ground.errors import InputError

WORDS = ["Anna", "Zoë", "007", "NA"]


@pytest.mark.parametrize(
    ("layout", "encoding"),
    [
        ("{}\n", "utf-8"),
        (" {} \r\n\r\n", "utf-16"),
        ('"{}"\n', "utf-8-sig"),
        ("{},\n", "cp1252"),
        ("{};checked\n", "utf-8"),
        ("sep=,\n# from the register, page 2\n{}\n", "utf-8"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, layout, encoding):
    path = tmp_path / "names.csv"
    path.write_bytes("".join(map(layout.format, WORDS)).encode(encoding))
    assert read_words(path) == WORDS


def test_a_workbooks_first_column_is_the_list(tmp_path):
    book = openpyxl.Workbook()
    for word in WORDS:
        book.active.append([word, "checked"])
    book.save(tmp_path / "names.xlsx")
    assert read_words(tmp_path / "names.xlsx") == WORDS


@pytest.mark.parametrize(
    ("text", "words"), [("Anna\n**Zoë**\n", "row 2"), ("# none\n", "no words")]
)
def test_what_is_no_list_of_words_is_refused(tmp_path, text, words):
    (tmp_path / "names.txt").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_words(tmp_path / "names.txt")
