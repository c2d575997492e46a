"""Run by the installer, as the station's user, before a new version takes over.

It fills the caches in that user's home, so that no result waits for the compiler, and fails if
this version cannot work with the station's folder.
"""

import importlib
import sys
from pathlib import Path

from analysis.warm_up import compile_kernels
from service.ground.errors import StationError
from service.settings.home import Home

try:
    _ = Home(Path(sys.argv[1])).config
except StationError as error:
    sys.exit(str(error))
importlib.import_module("service.console.server")
compile_kernels()
