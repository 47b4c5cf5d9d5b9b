"""Lets `python -m isoline_app.cli` stand in for the `isoline` command."""

from isoline_app.cli import main

if __name__ == "__main__":
    main()
