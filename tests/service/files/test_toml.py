import unicodedata

import pytest

from service.files.toml import read_toml
from service.ground.errors import InputError

TEXT = '# Room 2\n[station]\nname = "Café\u00a0Süd"\nmains_hz = 60\n'
WAYS = {
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": TEXT.encode("cp1252"),
    "old mac line ends": TEXT.replace("\n", "\r").encode(),
    "decomposed accents": unicodedata.normalize("NFD", TEXT).encode(),
    "pasted from a page": f"```toml\n{TEXT}```\n".replace(" ", "\u00a0").encode(),
}


@pytest.mark.parametrize("way", WAYS)
def test_settings_read_the_same_however_they_were_saved(tmp_path, way):
    (tmp_path / "s.toml").write_bytes(WAYS[way])
    assert read_toml(tmp_path / "s.toml") == {"station": {"name": "Café\u00a0Süd", "mains_hz": 60}}


def test_an_empty_file_has_no_settings(tmp_path):
    (tmp_path / "s.toml").touch()
    assert read_toml(tmp_path / "s.toml") == {}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("name = “a”", "straight quotation marks"),
        ("width_cm = 34,5", "decimal point"),
        ("fullscreen = True", "lower case"),
        ("name = a", "text in quotation marks"),
        ('port = "C:\\data"', "single quotation marks"),
        ("first = 2", "only once"),
    ],
)
def test_a_slip_is_named_with_its_line_and_remedy(tmp_path, line, remedy):
    (tmp_path / "s.toml").write_text(f"first = 1\n{line}\nlast = 1\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2, column.*{remedy}"):
        read_toml(tmp_path / "s.toml")
