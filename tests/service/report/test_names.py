import pytest

from analysis.methods import METHODS
from service.protocols import PROTOCOLS
from service.protocols.presets import PRESETS
from service.report.names import METHOD_NAMES, PRESET_NAMES, PROTOCOL_NAMES, with_titles


@pytest.mark.parametrize(
    ("parts", "names"),
    [(PROTOCOLS, PROTOCOL_NAMES), (PRESETS, PRESET_NAMES), (METHODS, METHOD_NAMES)],
)
def test_every_part_has_a_name_and_a_line_on_when_to_choose_it(parts, names):
    assert [part for part in parts if not (part in names and names[part].when)] == []


def test_a_message_about_methods_names_them_and_a_users_words_are_left_alone():
    said = "The methods disagree: not-detected by imax-screened, imax."
    assert with_titles(said) == (
        "The methods disagree: recognition not detected by “Amplitude, slow answers left out”, "
        "“Amplitude against each alternative”."
    )
    assert with_titles("The response to 'fisher' is odd.") == "The response to 'fisher' is odd."
