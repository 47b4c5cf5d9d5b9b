import subprocess
import sys

SOURCE = """
from typing import NamedTuple
from isoline.kernels import kernel

class State(NamedTuple):
    level: float

@kernel
def doubled(state):
    return 2 * state.level

print(doubled(State(2.0)))
"""


def test_a_cache_from_before_a_class_was_renamed_is_compiled_anew(tmp_path):
    for source in (SOURCE, SOURCE.replace("State", "Memory")):
        (tmp_path / "mine.py").write_text(source)
        command = [sys.executable, "-B", "-c", "import mine"]
        assert subprocess.run(command, capture_output=True, text=True).stdout == "4.0\n"
    assert list(tmp_path.rglob("*.nbi"))
