from tests.promises.surface import RELEASED, surface


def test_no_released_command_flag_field_setting_route_or_topic_is_missing(tmp_path):
    released = set(RELEASED.read_text().splitlines())
    assert {name.split()[0] for name in released} >= {"flag", "json", "setting", "route", "topic"}
    assert sorted(released - surface(tmp_path)) == []
