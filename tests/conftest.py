import io
import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import survnet
from survnet.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if "SURVNET_DATA" not in os.environ:
        pytest.skip("SURVNET_DATA is unset")
    return Path(os.environ["SURVNET_DATA"])


@pytest.fixture(scope="session")
def reference(data):
    return json.loads((data / "reference_fits.json").read_text())


@pytest.fixture(scope="session")
def cmapss(data):
    return survnet.datasets.read_cmapss(data / "cmapss")


@pytest.fixture(scope="session")
def pumps():
    return survnet.datasets.simulate_fleet(200, seed=1)


@pytest.fixture(autouse=True)
def figures_left_unrendered(request, monkeypatch):
    """Each figure of a page is still built. Rendering it would be a quarter of a run's time."""
    if not request.node.get_closest_marker("drawn"):
        monkeypatch.setattr(
            "survnet.report.sections._image", lambda draw, frame: draw(frame) and ""
        )


@pytest.fixture
def command(capsys):
    """Runs the command in this process; gives its exit code, output and error output."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def asked(command, monkeypatch):
    """As `command`, in a terminal at which the `replies` are typed. All of them must be used."""

    def run(replies, *arguments):
        keyboard = io.StringIO("".join(f"{reply}\n" for reply in replies))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", keyboard)
            for stream in (keyboard, sys.stderr):
                patch.setattr(stream, "isatty", lambda: True)
            outcome = command(*arguments)
        assert keyboard.read() == "", outcome[2]
        return outcome

    return run
