"""Runs analyze, report, monitor and review with the `isoline` that lies beside this Python."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ISOLINE = Path(sys.executable).with_name("isoline")


def run(*arguments: str) -> bytes:
    """Return what a command prints."""
    return subprocess.check_output([ISOLINE, *arguments], timeout=600)


@contextmanager
def serving(*arguments: str) -> Iterator[str]:
    """Yield the address that a command prints, while it runs."""
    with subprocess.Popen([ISOLINE, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


run("analyze", sys.argv[1], "--config", "bedside")
kinds = {event["kind"] for event in json.loads(run("events", "--format", "json"))}
assert "pvc" in kinds, "the models did not come along"
assert "plugin_failure" not in kinds

for name, start in (("report.pdf", b"%PDF"), ("report.html", b"<!doctype")):
    run("report", "1", "--out", name)
    assert Path(name).read_bytes().startswith(start)

with serving("replay", "demo", "--device", "cyton", "--speed", "50") as port:
    run("monitor", port, "--device", "cyton", "--duration", "60")

with serving("review", "--port", "0") as address:
    get = build_opener(ProxyHandler({})).open
    assert b"main.js" in get(address).read()
    assert b"export" in get(f"{address}static/pages/ecg.js").read()
    assert [row["beats"] > 50 for row in json.load(get(f"{address}api/recordings"))] == [True, True]
    assert json.load(get(f"{address}pages/recordings/1/strips?start_s=60&length_s=5&view=residual"))
print("analyze, report, monitor and review work.")
