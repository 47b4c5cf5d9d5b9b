"""`isoline demo`."""

import shlex

import isoline
from isoline_app.cli import options
from isoline_app.cli.output import remark


def demo(
    database: options.DatabaseOption = options.DEFAULT_DATABASE,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Simulate a recording with several arrhythmias, analyse it and store it."""
    from isoline_app.analysis import analyze_recording
    from isoline_app.cli.summaries import print_summaries
    from isoline_app.compiling import announcing
    from isoline_storage import Database

    config = isoline.load_config(preset_or_file, options.parse_overrides(assignments))
    with Database(database, create=True) as opened, announcing(remark):
        summary = analyze_recording(isoline.Recording(simulated()), config, opened)
    print_summaries([summary])
    is_plain = database != options.DEFAULT_DATABASE and "://" not in database
    option = f" --db {shlex.quote(database)}" if is_plain else ""
    remark(f"Stored in {opened.label}. Next, try: isoline events{option}")


def simulated() -> "isoline.Source":
    """Return the simulated recording."""
    from isoline.simulator import DEMO, simulate

    ecg = simulate(DEMO)
    return isoline.Source(
        channels=[isoline.Channel(lead, ecg.rate_hz, "mV") for lead in ecg.leads],
        read=lambda positions: [ecg.samples_mv[:, positions]],
        presume_ecg=True,
        name="demo",
    )
