import numpy as np
import pytest

import isoline


@pytest.fixture(scope="session")
def read():
    """Open a file, and return the recording with all its samples."""
    config = isoline.load_config()

    def read(path, **options):
        recording = isoline.open_recording(path, config=config, **options)
        return recording, np.concatenate([block.samples_mv for block in recording.blocks()])

    return read
