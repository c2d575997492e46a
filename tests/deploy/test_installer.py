"""What can be tried without changing this machine. `clean_root.sh` tries the rest."""

import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from service.settings.config import Config, load_config

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def install(tmp_path):
    """The installer, told that it is not root, so that it never gets as far as installing."""
    (tmp_path / "id").write_text("#!/bin/sh\necho 1000\n")
    (tmp_path / "id").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}"}

    def run(*options):
        command = [DEPLOY / "install.sh", *options]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--upgrade"], "no option --upgrade"),
        (["--wheels"], "needs a path"),
        (["--wheels", "."], "holds no wheels"),
        (["--wheels", "absent"], "holds no wheels"),
        (["--brainflow", "id"], "no BrainFlow wheel"),
        (["--collect", "."], "Name a new folder"),
        (["--collect", "new", "--wheels", "."], "not both"),
        (["--collect", "new", "--uninstall"], "only with --erase-data"),
        (["--erase-data"], "needs --uninstall"),
    ],
)
def test_bad_options_get_one_message(install, options, words):
    run = install(*options)
    assert run.returncode == 2
    assert words in run.stderr
    assert run.stderr.count("\n") == 1


def test_it_asks_for_root(install):
    run = install()
    assert (run.returncode, run.stderr) == (1, "Error: This needs root. Run it with sudo.\n")


def test_the_manual_has_every_option(install):
    options = set(re.findall(r"--[a-z-]+", install("--help").stdout))
    manual = (DEPLOY.parent / "docs" / "installing.md").read_text()
    assert options
    assert options <= set(re.findall(r"--[a-z-]+", manual))


def test_the_settings_as_installed_only_open_the_console_to_a_tablet():
    assert load_config(DEPLOY / "station.toml") == Config(console={"host": "0.0.0.0"})


def test_the_settings_load_with_every_example_in_use(tmp_path):
    text = re.sub(r"(?m)^#(?=\S)", "", (DEPLOY / "station.toml").read_text())
    (tmp_path / "station.toml").write_text(text)
    config = load_config(tmp_path / "station.toml")
    assert (config.headset.profile, config.mqtt.username) == ("cyton", "van-2")
    assert config.protocols
    assert config.analysis


def test_a_version_that_cannot_read_the_settings_does_not_take_over(tmp_path):
    (tmp_path / "station.toml").write_text("[station]\nmains = 60")
    command = [sys.executable, DEPLOY / "warm_up.py", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1
    assert run.stderr.startswith("station.toml: there is no setting 'station.mains'.")


def needs(name):
    for requirement in map(Requirement, metadata.requires(name) or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            yield canonicalize_name(requirement.name)
            yield from needs(requirement.name)


def test_every_package_that_gets_installed_is_pinned():
    pinned = re.findall(r"(?m)^([\w.-]+)==", (DEPLOY / "constraints.txt").read_text())
    # pip comes with the environment.
    assert set(needs("cit-station")) - set(map(canonicalize_name, pinned)) <= {"pip"}


def installers(function, *arguments):
    script = f'. "{DEPLOY}/install.sh"; shopt -s nullglob; {function} "$@"'
    return subprocess.run(["bash", "-c", script, "-", *arguments], capture_output=True).returncode


def lay_out(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    ("swap", "backing", "on_disk"),
    [
        ("", "none", False),
        ("/dev/zram0 partition", "none", False),
        ("/dev/zram0 partition", "/dev/loop0", True),
        ("/var/swap file", "none", True),
    ],
)
def test_swap_counts_as_disk_if_zram_writes_back_to_a_file(tmp_path, swap, backing, on_disk):
    lay_out(tmp_path, {"swaps": f"Filename Type\n{swap}", "block/zram0/backing_dev": backing})
    assert installers("swaps_to_disk", tmp_path, tmp_path) == (not on_disk)


def test_bluetooth_is_unblocked_and_no_other_radio(tmp_path):
    radios = tmp_path / "class/rfkill"
    for name, kind in (("rfkill0", "bluetooth"), ("rfkill1", "wlan")):
        lay_out(radios / name, {"type": kind, "soft": 1})
    assert installers("unblock_bluetooth", tmp_path) == 0
    assert [path.read_text() for path in sorted(radios.glob("*/soft"))] == ["0\n", "1\n"]


def test_the_installer_the_unit_and_the_command_share_kernels_that_suit_any_processor():
    for name in ("install.sh", "cit-station.service", "cit"):
        assert "NUMBA_CPU_NAME=generic" in (DEPLOY / name).read_text()
