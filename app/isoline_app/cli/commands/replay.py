"""`isoline replay`."""

import shlex
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

import isoline
from isoline_app.cli import options
from isoline_app.cli.output import remark

_SIMULATED = "demo"
_LINGER_S = 5.0


def replay(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            readable=False,
            help=f"A recording, or '{_SIMULATED}' for the simulator.",
        ),
    ],
    device: Annotated[str, typer.Option(metavar="NAME", help=options.DEVICE_HELP)],
    speed: Annotated[
        float,
        typer.Option(min=0.01, max=1e5, metavar="X", help="Times as fast as it was recorded."),
    ] = 1.0,
    listen: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="Use this TCP port on loopback; 0 for any."
        ),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    rate_hz: options.RateOption = None,
    unit: options.UnitOption = None,
    leads: options.LeadsOption = None,
    override: options.OverrideOption = False,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Play a recording as an amplifier would, and print the port to open."""
    from isoline_app.cli.commands.demo import simulated
    from isoline_app.live.link.replay import Player, Socket, Terminal
    from isoline_app.live.plans import make_device

    config = isoline.load_config(preset_or_file, options.parse_overrides(assignments))
    reading = options.parse_reading(rate_hz, unit, leads, None, None, override=override)
    decoder = make_device(config, device, None)
    recording = (
        isoline.Recording(simulated(), **reading)
        if str(file) == _SIMULATED and not file.exists()
        else isoline.open_recording(file, config=config, **reading)
    )
    emulator = decoder.emulate(len(recording.leads), recording.rate_hz)
    if emulator is None:
        raise isoline.ConfigError(f"The device '{device}' cannot be replayed: it has no emulator.")
    with closing(Terminal() if listen is None else Socket(listen)) as wire:
        print(wire.port, flush=True)
        command = ["isoline", "monitor", wire.port, "--device", device]
        if (count := min(len(recording.leads), len(decoder.channels))) > 1:
            command += ["--leads", ",".join(str(n + 1) for n in range(count))]
        if not decoder.channels:
            command += ["--rate", f"{emulator.rate_hz:g}"]
        remark(f"Waiting for: {shlex.join(command)}")
        with suppress(KeyboardInterrupt):
            player = Player(emulator, wire, speed)
            player.play(recording, loop=loop)
            player.linger(_LINGER_S)
