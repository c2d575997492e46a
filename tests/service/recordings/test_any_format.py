"""One recording in every format, with nuisances: the right trials, or no determination."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

from analysis.channels import find_channel
from service.ground.errors import InputError
from service.recordings import read_recording
from tests.service.recordings import scenes
from tests.service.recordings.nuisances import NUISANCES
from tests.service.recordings.outcomes import trials_of
from tests.service.recordings.scenes import FORMATS, scene
from tests.service.recordings.writers import CHANNELS, RATE_HZ

SCENES_EACH = 3


def spoiled(made, random, write):
    """Add bad spans and pauses, each a little after a stimulus."""
    onsets = random.permutation([at for at, _ in made.shown])[:5].tolist()
    bad = [(at + 20, at + int(random.integers(40, 200))) for at in sorted(onsets[:3])]
    pauses = [] if write is scenes.bci2000 else [at + 210 for at in sorted(onsets[3:])]
    return replace(made, bad=bad, pauses=pauses)


@pytest.mark.parametrize("write", FORMATS)
def test_each_format_gives_its_samples_and_leaves_out_bad_spans_and_pauses(tmp_path, capfd, write):
    made = spoiled(scene(repeats=5), np.random.default_rng(1), write)
    path = write(tmp_path, made)
    capfd.readouterr()
    source = read_recording(path)
    assert capfd.readouterr() == ("", "")
    rows = [find_channel(source.channels, name) for name in CHANNELS[::2]]
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(source.data_uv[rows, :500], made.data_uv[::2, :500], atol=0.01)
    assert 0 < sum(usable for *_, usable in made.trials()) < 20
    assert trials_of(path) == made.trials()


@pytest.mark.parametrize("write", FORMATS)
def test_with_nuisances_at_random_the_trials_are_the_clean_files_or_none(tmp_path, write):
    for number in range(SCENES_EACH):
        random = np.random.default_rng([zlib.crc32(write.__name__.encode()), number])
        made = scene(random, repeats=8)
        # The first scene has one nuisance, which must not be enough for a refusal.
        for nuisance in sorted(random.choice(len(NUISANCES), number + 1, replace=False)):
            made = NUISANCES[nuisance](made, random)
        made = spoiled(made, random, write)
        (tmp_path / str(number)).mkdir()
        try:
            found = trials_of(write(tmp_path / str(number), made))
        except InputError as error:
            assert "--irrelevant" in str(error)
            assert number > 0
        else:
            assert found == made.trials()
