"""The `cit` command, and the one place where errors become messages and exit codes."""

import importlib
import io
import sys
from pathlib import Path

import click

from analysis.errors import AnalysisError
from device.headset import HeadsetError
from display.screen import DisplayError
from service import __version__
from service.cli.options import HOME_OPTION, PASSPHRASE_OPTION
from service.ground.errors import InputError, StationError

# Each is `command` in the module of that name, imported only when it is used.
COMMANDS = (
    "demo", "init", "keys", "doctor", "calibrate", "check", "run", "resume", "serve",
    "sessions", "show", "report", "export", "verify", "erase", "log", "backup", "restore",
    "analyze", "truth", "evaluate", "monitor", "languages",
)  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"service.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        # An item that the terminal's encoding lacks is still no reason to fail.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except StationError as error:
            message, code = str(error), error.exit_code
        except AnalysisError as error:
            message, code = str(error), InputError.exit_code
        except (HeadsetError, DisplayError) as error:
            message, code = str(error), StationError.exit_code
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            message = f"{error.strerror or error}{place}. Check the path, its permissions and disk."
            code = StationError.exit_code
        click.echo(f"Error: {message}", err=True)
        sys.exit(code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@HOME_OPTION
@PASSPHRASE_OPTION
@click.version_option(__version__, prog_name="cit-station")
def main(home: Path | None, passphrase_file: Path | None) -> None:
    """A station for the P300 concealed information test."""
