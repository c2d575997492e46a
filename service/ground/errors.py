"""Errors that are shown to the user as they are: each names its cause and a remedy."""


class StationError(Exception):
    """A run or a check failed."""

    exit_code = 1


class InputError(StationError):
    """A file, option, setting or passphrase is wrong."""

    exit_code = 2
