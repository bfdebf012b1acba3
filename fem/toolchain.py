"""Finding the C compiler of a conda environment that has not been activated."""

import os
import sys
import sysconfig
from pathlib import Path


def use_own_compiler() -> None:
    """Name it in CC, unless the user has named one. The system may have none, or one that does not fit."""
    prefix, command = Path(sys.base_prefix).resolve(), sysconfig.get_config_var("CC") or ""
    is_there = (prefix / "conda-meta").is_dir() and (prefix / "bin" / command.partition(" ")[0]).is_file()
    if is_there and not os.environ.get("CC"):
        os.environ["CC"] = str(prefix / "bin" / command)
