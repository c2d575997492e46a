"""One vault with two short simulated sessions, and one bundle, for all the tests here."""

import io
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from service.exports import export_to
from service.files.stimuli import read_stimuli
from service.ground.stimuli import Stimulus, StimulusFile
from service.protocols import example_file
from service.vault import Vault
from tests.sessions import Bench, finished_session, short_plan
from tests.vaults import home_options, make_vault

AWKWARD = ("=1+1", '"<b>x</b>', "a,b;@c", "007")
PICTURE = "../up.PNG"


@dataclass(frozen=True)
class Station:
    vault: Vault
    options: list[str]
    session: str
    other: str


def awkward_stimuli():
    rows = list(read_stimuli(example_file("three-stimulus")).rows)
    items = [Stimulus(text=text) for text in AWKWARD]
    rows[0] = rows[0].model_copy(update={"irrelevants": tuple(items[:2])})
    rows[1] = rows[1].model_copy(update={"irrelevants": tuple(items[2:])})
    rows[2] = rows[2].model_copy(update={"stimulus": Stimulus(text=PICTURE, picture=True)})
    picture = io.BytesIO()
    Image.new("RGB", (40, 40), "green").save(picture, "PNG")
    return StimulusFile(tuple(rows), {PICTURE: picture.getvalue()})


def drop_the_link_once(bench):
    headset, read = bench.rig.acquisition.headset, bench.rig.acquisition.headset.read

    def patchy():
        samples = read()
        if not 100 < bench.clock.now() < 102:
            return samples
        return replace(
            samples, data_uv=samples.data_uv[:, :0], counter=np.empty(0), arrival_s=np.empty(0)
        )

    headset.read = patchy


@pytest.fixture(scope="package")
def station(tmp_path_factory):
    home, stimuli = tmp_path_factory.mktemp("exports") / "home", awkward_stimuli()
    with make_vault(home) as vault:
        plan = short_plan(stimuli, case="=cmd|'/C calc'!A0", subject="2026/17-A")
        bench = Bench(vault, home, plan, stimuli.pictures)
        drop_the_link_once(bench)
        session = bench.finish().session
        other = finished_session(vault, home, settings={"repeats": 1, "min_probe_trials": 1})
        yield Station(vault, home_options(home), session, other)


@pytest.fixture(scope="package")
def pristine(station, tmp_path_factory) -> Path:
    path = tmp_path_factory.mktemp("pristine") / "bundle"
    export_to(path, station.vault, [station.session])
    return path


@pytest.fixture
def bundle(pristine, tmp_path) -> Path:
    """A copy that a test may spoil."""
    return shutil.copytree(pristine, tmp_path / "bundle")
