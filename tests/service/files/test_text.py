import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.files.text import decode, read_text
from service.ground.errors import InputError


@pytest.mark.parametrize(
    ("words", "page"),
    [
        ("Crème brûlée à l’hôtel", "cp1252"),
        ("Müller, Straße, 5 €", "cp1252"),
        ("Señor Muñoz, ¿qué?", "cp1252"),
        ("Smørrebrød på bordet", "cp1252"),
        ("Dvořák a kočka, žena", "cp1250"),
        ("Wałęsa, Gdańsk", "cp1250"),
        ("Çağrı, kapı, şişe", "cp1254"),  # noqa: RUF001
    ],
)
def test_a_latin_code_page_is_told_by_its_alphabet_and_the_user_is_told(words, page):
    text = decode("items.csv", words.encode(page))
    assert text.content == words
    assert f"Windows-{page[2:]}" in text.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "Красная сумка".encode("cp1251"),
        "Κόκκινη τσάντα".encode("cp1253"),
        "红色的包".encode("gbk"),
        "赤いかばん".encode("cp932"),
        "빨간 가방".encode("cp949"),
        "Café".encode("mac_roman"),
        "Café ".encode() + "Olé".encode("cp1252"),
    ],
)
def test_an_encoding_that_could_only_be_guessed_is_refused_with_its_line(content):
    with pytest.raises(InputError, match=r"items.csv, line 2, after 'probe,.*UTF-8"):
        decode("items.csv", b"role,stimulus\r\nprobe," + content)


def test_unicode_needs_no_note():
    assert decode("items.csv", "a,红\r\n".encode("utf-16")) == ("a,红\n", ())


@given(st.binary(max_size=200))
def test_any_bytes_give_text_or_a_message(content):
    try:
        assert "\r" not in decode("items.csv", content).content
    except InputError as error:
        assert str(error).startswith("items.csv")


def test_what_is_no_plain_file_within_the_limit_is_refused_unread(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "empty").touch()
    (tmp_path / "large").write_bytes(b"x" * 11)
    causes = {
        "pipe": "pipe",
        "empty": "is empty",
        "large": "limit",
        "no": "not exist",
        ".": "folder",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, 10)
