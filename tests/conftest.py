"""Settings that every test shares."""

import os

import pytest
from hypothesis import settings

# In the environment, so that the commands that tests start draw offscreen too.
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def modulo(capsys):
    """Run the command, check its status, and return what it printed."""
    from modulo_nbdev.cli import main

    def run(line, *more, status=0):
        returned = main([*line.split(), *more])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run
