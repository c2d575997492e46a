"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from service.settings.home import Home, default_folder

HOME_OPTION = click.option(
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="CIT_HOME",
    show_envvar=True,
    help="The station's folder.",
)
PASSPHRASE_OPTION = click.option(
    "--passphrase-file",
    type=click.Path(path_type=Path),
    envvar="CIT_PASSPHRASE_FILE",
    show_envvar=True,
    help="Read a passphrase, recovery key or key file from here, in place of the prompt.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


def given_path(name: str) -> Path | None:
    """Return `home` or `passphrase_file`, whether typed before or after the command's name."""
    inherited: Path | None = None
    context: click.Context | None = click.get_current_context()
    while context is not None:
        value: Path | None = context.params.get(name)
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            return value
        inherited = inherited or value
        context = context.parent
    return inherited


def with_home(function: Callable[..., None]) -> Callable[..., None]:
    """Add --home and --passphrase-file, and pass the command a `Home` as `home`."""

    @HOME_OPTION
    @PASSPHRASE_OPTION
    @functools.wraps(function)
    def wrapper(home: Path | None, passphrase_file: Path | None, **options: Any) -> None:
        function(home=Home(given_path("home") or default_folder()), **options)

    return wrapper
