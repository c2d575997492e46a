import numpy as np
import pytest

from analysis.filters import filter_stretches
from analysis.settings import AnalysisSettings
from display.settings import ScreenSettings
from display.text import draw_line, item_em
from service.files.stimuli import read_stimuli
from service.ground.errors import InputError
from service.protocols import PROTOCOLS, example_file
from service.protocols.presets import PRESETS, analyses
from service.session.plan import Plan, make_plan
from service.settings.config import Config, load_config, parse_assignments


def plan(config=None, **options):
    paper = PRESETS.get(options.get("preset"))
    protocol = paper.protocol if paper else options.get("protocol", "three-stimulus")
    return make_plan(read_stimuli(example_file(protocol)), config or Config(), **options)


@pytest.mark.parametrize(
    ("protocol", "primary"),
    list(zip(PROTOCOLS, ("correlation-mermer", "amplitude", "fisher", "calibrated"), strict=True)),
)
def test_the_primary_is_the_protocols_published_one_and_the_plan_survives_json(protocol, primary):
    made = plan(protocol=protocol)
    assert made.analysis.primary == primary
    assert Plan.model_validate_json(made.model_dump_json()) == made


def test_presets_give_their_papers_numbers():
    farwell, afzali, lukacs, bowman = (plan(preset=name) for name in PRESETS)
    assert (farwell.rules.item_ms, farwell.rules.blank_ms) == (400, 1600)
    assert farwell.analysis.correlation.band.high_pass_hz == 1
    assert (afzali.rules.item_ms, afzali.rules.blank_ms) == (300, 1700)
    assert (afzali.analysis.absent_at, afzali.analysis.limits.eye_uv) == (0.7, 200)
    assert afzali.rules.duration_s(afzali.rows) == 10 * 72 * 3
    assert (lukacs.protocol, lukacs.analysis.amplitude.peak_s) == ("complex-trial", (0.5, 0.8))
    assert (bowman.protocol, bowman.analysis.limits.measure) == ("rsvp", "peak")
    assert (farwell.analysis.comparison.counts, afzali.analysis.comparison.counts) == (
        "own",
        "equal",
    )
    assert afzali.analysis.correlation.band.high_pass_hz == 0.3
    assert [made.analysis.eye_ica for made in (farwell, afzali, lukacs, bowman)] == [0, 0, 1, 0]


def test_afzalis_low_pass_is_3_db_down_at_6_hz():
    wave_uv = np.sin(2 * np.pi * 6 * np.arange(5000) / 250)
    band = plan(preset="afzali-2023").analysis.correlation.band
    passed_uv = filter_stretches(wave_uv, np.ones(5000, dtype=bool), (), band, 250)
    assert passed_uv.std() / wave_uv.std() == pytest.approx(10 ** (-3 / 20), abs=0.01)


@pytest.mark.parametrize(
    ("preset", "text", "side", "angle_deg"),
    [("bowman-2014", "#Martin+", "width", 2.48), ("lukacs-2016", "HEFT", "height", 0.57)],
)
def test_presets_draw_words_at_their_papers_size(preset, text, side, angle_deg):
    look, screen = plan(preset=preset).rules.look, ScreenSettings()
    ink = draw_line(text, item_em(look, screen) * 20_000, monospace=look.monospace).ink
    size_px = getattr(ink.crop(ink.getbbox()), side)
    assert size_px / 20_000 == pytest.approx(screen.share_of_width(angle_deg), rel=0.03)


@pytest.mark.parametrize(
    ("preset", "parts"),
    [
        ("farwell-2022", ["correlation", "limits"]),
        ("afzali-2023", ["correlation", "limits"]),
        ("lukacs-2016", ["amplitude", "baseline_s"]),
        ("bowman-2014", ["fisher", "limits", "baseline_s"]),
    ],
)
def test_the_stations_filters_and_windows_do_not_leak_into_a_preset(preset, parts):
    band = {"high_pass_hz": 2, "low_pass_hz": [20], "notch_hz": [3, 5], "equiripple_hz": [9, 11]}
    bent = {name: {"band": band, "segment_s": 0.05} for name in ("amplitude", "fisher")}
    bent |= {"correlation": {"band": band}, "baseline_s": 0.05}
    for measure in ("peak", "range"):
        config = Config(analysis=bent | {"limits": {"measure": measure}})
        own, papers = (plan(each, preset=preset).analysis for each in (config, None))
        assert all(getattr(own, part) == getattr(papers, part) for part in parts)


def test_revision_1_keeps_the_presets_that_outside_recordings_had():
    first, newest = (
        {name: AnalysisSettings(**each) for name, each in analyses(number).items()}
        for number in (1, None)
    )
    for presets, expected in ((first, (1, "equal", False)), (newest, (0.3, "own", True))):
        assert expected == (
            presets["afzali-2023"].correlation.band.high_pass_hz,
            presets["farwell-2022"].comparison.counts,
            presets["lukacs-2016"].eye_ica,
        )


def test_a_preset_beats_the_stations_settings_and_the_command_line_beats_both():
    config = Config(protocols={"three-stimulus": {"item_ms": 500}}, analysis={"channel": "Cz"})
    own = parse_assignments(["item_ms=250", "analysis.limits.eeg_uv = 90", "analysis.channel=Fz"])
    assert plan(config).rules.item_ms == 500
    assert plan(config, preset="afzali-2023").rules.item_ms == 300
    made = plan(config, preset="afzali-2023", settings=own)
    assert (made.rules.item_ms, made.analysis.channel) == (250, "Fz")
    assert (made.analysis.limits.eye_uv, made.analysis.limits.eeg_uv) == (200, 90)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"settings": {"item_msec": 1}}, "Did you mean 'item_ms'"),
        ({"settings": {"item_ms": -1}}, "item_ms = -1"),
        ({"settings": {"other_keys": ["left"]}}, "two meanings"),
        ({"settings": {"analysis": 3}}, "analysis.NAME"),
        ({"method": "guess"}, "Choose from"),
        ({"method": "correlation-p300", "protocol": "complex-trial"}, "target"),
        ({"method": "amplitude", "early_stopping": True}, "error rate"),
        ({"protocol": "rsvp", "early_stopping": True}, "no rounds"),
        ({"protocol": "rsvp", "preset": "afzali-2023"}, "belongs to three-stimulus"),
        ({"distractors": ["a"]}, "no distractors"),
    ],
)
def test_a_wrong_choice_is_named(options, words):
    with pytest.raises(InputError, match=words):
        plan(**options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[station]\nnmae = 'a'", "Did you mean 'name'"),
        ("[station]\nmains_hz = 55", "station.mains_hz = 55"),
        ("[analysis]\ndraws = 'many'", r"\[analysis\], draws"),
        ("[protocols.oddball]\nitem_ms = 1", "no protocol 'oddball'"),
        ("[protocols.rsvp]\nrepeats = 0", r"\[protocols.rsvp\], repeats"),
    ],
)
def test_a_wrong_setting_in_the_file_is_named(tmp_path, text, words):
    (tmp_path / "station.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_config(tmp_path / "station.toml")
