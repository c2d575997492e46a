import re
from pathlib import Path

import pytest

from service.ground.errors import InputError
from service.settings.editing import edited, store
from service.settings.home import Home

INSTALLED = (Path(__file__).parents[3] / "deploy/station.toml").read_text()
CHANGES = {
    "station.name": 'Van "2"\\ é\n[mqtt]',
    "screen.width_cm": 52.5,
    "headset.channels": ["Fz", "", "Pz"],
    "mqtt.host": "broker",
    "protocols.rsvp.first_keys": ["z"],
}


def change(folder, changes):
    home = Home(folder)
    store(home, edited(home, changes)[0])
    return home.config


def comments(text):
    return re.findall(r"# .*", text.replace("\r", ""))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (INSTALLED, "utf-8"),
        (INSTALLED.replace("\n", "\r\n") + "# Mesuré", "utf-16"),
        ("", "utf-8"),
        ("screen = { width_cm = 30 }  # Mine\nstation.mains_hz = 50", "utf-8-sig"),
        ("[screen]\n#[mqtt]\nnumber = 0  # Under screen\nwidth_cm = 30  # Measured", "utf-8"),
    ],
)
def test_changes_keep_every_comment_and_can_be_taken_back(tmp_path, text, encoding):
    path = tmp_path / "station.toml"
    path.write_text(text, encoding, newline="")
    before = Home(tmp_path).config
    config = change(tmp_path, CHANGES)
    assert (config.station.name, config.screen.width_cm) == (CHANGES["station.name"], 52.5)
    assert (config.headset.channels, config.mqtt.host) == (("Fz", "", "Pz"), "broker")
    assert config.protocols == {"rsvp": {"first_keys": ["z"]}}
    assert config.console == before.console
    assert comments(path.read_text()) == comments(text)

    config = change(tmp_path, {"mqtt": None, "headset.channels": None, "screen.width_cm": None})
    assert (config.mqtt, config.headset.channels, config.screen.width_cm) == (None, None, 34.5)
    assert comments(path.read_text()) == comments(text)


def test_a_setting_takes_the_place_of_its_example(tmp_path):
    (tmp_path / "station.toml").write_text(INSTALLED)
    change(tmp_path, {"station.mains_hz": 50})
    expected = INSTALLED.replace("#mains_hz = 60", "mains_hz = 50")
    assert (tmp_path / "station.toml").read_text() == expected


def test_a_wrong_value_or_a_file_spoilt_by_hand_changes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"screen\.width_cm = 1"):
        change(tmp_path, {"screen.width_cm": 1})
    assert not (tmp_path / "station.toml").exists()
    (tmp_path / "station.toml").write_text("[screen")
    with pytest.raises(InputError, match="not valid TOML"):
        change(tmp_path, {"screen.width_cm": 30})
