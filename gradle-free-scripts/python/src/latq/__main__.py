"""The `latq` command: `calibrate`, and the Java command line on the package's own runtime."""

import os
import subprocess
import sys

from latq import _intel, _java
from latq._calibrate import command as calibrate
from latq._errors import LatqError


def main() -> None:
    if sys.argv[1:2] == ["calibrate"]:
        calibrate.main(sys.argv[2:])
        return
    try:
        java = str(_java.runtime() / "bin" / "java")
        class_path = os.pathsep.join(_java.class_path())
    except LatqError as error:
        sys.exit(f"latq: {error}")
    _intel.offer()
    command = [java, *_java.options(), "-cp", class_path, "dev.latq.cli.Main", *sys.argv[1:]]
    if os.name == "nt":  # There, exec returns to the shell at once.
        sys.exit(subprocess.call(command))
    os.execv(java, command)


if __name__ == "__main__":
    main()
