import pytest

from analysis.assess import choose_primary
from analysis.errors import AnalysisError
from analysis.methods import METHODS
from analysis.recording import Item, Montage
from analysis.settings import AnalysisSettings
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


def test_a_headset_without_pz_gets_a_remedy_that_needs_no_command_line():
    items = [Item("Knife", "probe", 0), Item("Rope", "irrelevant", 0)]
    with pytest.raises(AnalysisError) as refused:
        choose_primary(Montage(channels=("TP9", "TP10"), rate_hz=256), items, AnalysisSettings())
    said = with_titles(str(refused.value))
    assert said.endswith("Choose the calibrated test, which reads them all.")
    assert "--" not in said
