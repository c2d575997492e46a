"""What people are shown of each detail, and of an absent that was withheld."""

import dataclasses
import re

import pytest

from analysis.assess import assess
from analysis.settings import AnalysisSettings
from service.cli.results import print_result
from service.report import describe
from service.report.blocks import Figure
from service.report.each_detail import each_detail
from service.session.result import Result, finding_text, p_text
from service.session.session import read_record
from service.settings.config import Simulation
from tests.service.report.test_report import html_words, pdf_pages
from tests.sessions import finished_session
from tests.vaults import make_vault

FIGURE = r"\bp [=<] \d|\d% for present"
LINEUP = {"longest_min": 12, "practice_trials": 2, "stop_when_sure": False}


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """A clear responder who knows one of the six details."""
    folder = tmp_path_factory.mktemp("details") / "home"
    with make_vault(folder) as vault:
        person = Simulation(known_probes=1)
        session = finished_session(
            vault, folder, protocol="lineup", settings=LINEUP, simulation=person
        )
        return read_record(vault, session)


@pytest.fixture(scope="module")
def recording(record):
    return record.recording()


@pytest.fixture
def result(record):
    return record.result.model_copy(deep=True)


@pytest.fixture
def printed(capsys):
    def printed(result):
        print_result(result, as_json=False)
        return " ".join(capsys.readouterr().out.split())

    return printed


def test_each_detail_has_its_figures_in_every_form(result, recording, printed):
    report = describe(result, recording)
    targets = result.methods["calibrated"].target_effect
    worst = max(detail.smallest_findable for detail in result.details)
    assert len(result.details) == 6
    for words in (html_words(report), " ".join(pdf_pages(report)), printed(result)):
        for each in result.details:
            low, high = each.interval
            assert (
                f"{each.item} {each.kept} {each.effect:z.2f} {low:z.2f} to {high:z.2f} "
                f"{p_text(each.p_corrected)} {each.smallest_findable:.2f}"
            ) in words
        assert f"(targets) had an effect of {targets:.2f}" in words
        assert f"{worst:.2f} ({worst / targets:.1f} times the targets') in any one detail" in words
    [section] = (each for each in report.details if each.title == "Each detail")
    assert sum(isinstance(block, Figure) for block in section.blocks) == 2


def test_the_details_can_be_shown_without_their_probes(result):
    said = repr(each_detail(result, [], probes=False))
    assert all(each.description in said and each.item not in said for each in result.details)


@pytest.mark.parametrize("primary", ["calibrated", "amplitude"])
def test_inadequate_data_give_no_figure_anywhere(recording, printed, primary):
    failed = dataclasses.replace(recording, failed_checks=("The person did not attend.",))
    settings = AnalysisSettings(draws=200, primary=primary, limits={"after_s": 1.5})
    result = Result(**dict(assess(failed, settings)), settings=settings)
    assert all(detail.p_corrected is not None for detail in result.details)
    for words in (html_words(describe(result, failed)), printed(result)):
        assert "too few or too poor to give a figure for any detail" in words
        assert not re.search(f"{FIGURE}|would have stood out", words)


def test_a_detail_with_hardly_a_trial_has_no_figure(result, printed):
    result.details[0].kept = 2
    assert f"{result.details[0].item} 2 no figure 2 " in printed(result)


def test_a_withheld_absent_has_its_reason_beside_the_methods_own_figure(result, recording, printed):
    reason = 'That is withheld. The response to "Knife" stands out.'
    result.methods["amplitude"] = withheld = result.methods["amplitude"].adding(
        determination="indeterminate", reason=reason, withheld="information-absent"
    )
    figure = finding_text(withheld)
    assert re.search(FIGURE, figure)
    for words in (html_words(describe(result, recording)), printed(result)):
        assert f"(absent withheld) {figure}" in words
        assert f"mplitude, {figure}. {reason}" in words
    result.primary, result.determination, result.reason = "amplitude", "indeterminate", reason
    first, *rest = pdf_pages(describe(result, recording))
    assert f"{reason} Method: Amplitude. Its own figure, which is no answer: {figure}." in first
    assert "Do not report the person as cleared" in " ".join(rest)


def test_a_result_says_when_reaction_times_counted_and_samples_were_bridged(
    result, recording, printed
):
    assert "Reaction times gave no determination" in html_words(describe(result, recording))
    result.methods["calibrated-combined"] = result.methods["calibrated"]
    result.primary, result.determination = "calibrated-combined", "information-present"
    result.timing.bridged_samples = 37
    words = html_words(describe(result, recording))
    assert "Reaction times counted towards the determination" in words
    assert "Bridged samples 37 of those, filled in across gaps of up to 20 ms" in words
    assert "bridged samples 37" in printed(result)
    for said in (words, printed(result)):
        assert "The brain responses and reaction times together show recognition" in said
