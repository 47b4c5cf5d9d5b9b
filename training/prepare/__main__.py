"""Build the folders that training and the tests read from a download of PhysioNet."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from training.data import manifest
from training.prepare.folders import DownloadError, build


def main(arguments: Sequence[str] | None = None) -> int:
    """Build every folder that can be built, and return 1 if some could not."""
    folders, status = list(manifest.read()["folders"]), 0
    parser = argparse.ArgumentParser(prog="python -m training.prepare", description=__doc__)
    parser.add_argument(
        "physionet", type=Path, metavar="PHYSIONET", help="physionet.org/files, as wget leaves it"
    )
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder to write")
    parser.add_argument("--only", choices=folders, action="append", help="build just this folder")
    options = parser.parse_args(arguments)
    for folder in options.only or folders:
        try:
            print(f"{folder}: {build(options.physionet, options.data, folder)} records", flush=True)
        except DownloadError as error:
            print(f"{folder}: {error}", file=sys.stderr)
            status = 1
        except OSError as error:
            print(f"{folder}: {error}. Check the permissions and free space.", file=sys.stderr)
            return 1
    return status


if __name__ == "__main__":
    sys.exit(main())
