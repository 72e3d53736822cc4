"""The command, a config and Python give one fleet, from files, frames and SQLite."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import yaml
from bench_reading import answers_of_owner, fleet_of
from exports import draw
from hypothesis import example, given, settings
from hypothesis import strategies as st

import survnet
from survnet import Fleet
from survnet.cli.data import inputs_of, reading_of
from survnet.cli.parser import build_parser
from survnet.errors import as_arguments
from survnet.experiments.config import load_config
from survnet.reading.questions.interview import Interview
from survnet.reading.recognising import Purpose
from survnet.reading.sources import Inputs
from survnet.tables.formats import text
from tests.reading.recorded import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")


def by_command(description):
    options = build_parser().parse_args(["life", *as_arguments(description)])
    return reading_of(options, inputs_of(options), Purpose())


def by_config(description, folder):
    data = dict(description)
    unit = {"time_unit": data.pop("time_unit")} if "time_unit" in data else {}
    Path(folder, "c.yaml").write_text(yaml.safe_dump({"data": data, **unit}))
    config = load_config(Path(folder, "c.yaml"))
    return config.data.read(config.time_unit)


def in_sqlite(frames, folder):
    with closing(sqlite3.connect(Path(folder, "plant.db"))) as database:
        for part, frame in frames.items():
            frame.to_sql(part, database, index=False)
    return {part: f"{folder}/plant.db#{part}" for part in frames}


def fleets_by_every_route(seed, folder):
    """With the columns guessed, if they can be, and with them named."""
    export = draw(seed, names="usual")
    files = export.write(folder)
    try:
        reading = by_command(files)
        told = {}
    except survnet.SurvnetError:
        told = answers_of_owner(Interview(Inputs.of(files)), export)[0]
        reading = by_command(files | told)
    frames = {part: pd.read_csv(name) for part, name in files.items()}
    named = reading.options | {"covariates": reading.covariates}
    fleets = {
        "command, named": by_command(files | told | named).screened,
        "config, named": by_config(files | named, folder),
    }
    if not told:
        fleets["config, guessed"] = by_config(files, folder)
    for kind, sources in (
        ("files", files),
        ("frames", frames),
        ("SQLite", in_sqlite(frames, folder)),
    ):
        fleets[f"{kind}, named"] = survnet.read_fleet(**sources, **named)
        if not told:
            fleets[f"{kind}, guessed"] = survnet.read_fleet(**sources)
    if len(frames) == 1 and named.get("layout") != "log":
        fleets["from_frame"] = Fleet.from_frame(frames["path"], **named)
    else:
        tables = [frames.get(part) for part in ("path", "log", "assets")]
        fleets["from_logs"] = Fleet.from_logs(*tables, **{"layout": None} | named)
    return reading.screened, fleets


def check_routes(seed):
    with tempfile.TemporaryDirectory() as folder:
        wanted, fleets = fleets_by_every_route(seed, folder)
    assert {route: fingerprint(fleet) for route, fleet in fleets.items()} == dict.fromkeys(
        fleets, fingerprint(wanted)
    )


@settings(max_examples=8)
@given(st.integers(0, 10**6))
@example(1625497)  # a table of lives is given as the log
def test_every_route_gives_one_fleet(seed):
    check_routes(seed)


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(10**6, 10**7))
def test_every_route_gives_one_fleet_on_many_exports(seed):
    check_routes(seed)


@pytest.mark.parametrize(
    "layout", ["log with readings", "log with register", "table of lives", "ages"]
)
def test_a_file_is_parsed_once(layout, tmp_path, monkeypatch):
    export = draw(3, layout=layout, names="usual", dates="%Y-%m-%d", overhauls=False)
    for table in export.tables.values():  # ids that look like numbers are wanted as text later
        if (name := export.description.get("unit")) in table:
            table[name] = table[name].str.replace(r"\D", "", regex=True).astype(int)
    files, parsed, bodies = export.write(tmp_path), [], text._bodies
    monkeypatch.setattr(
        text, "_bodies", lambda *own: parsed.append(str(own[1].path)) or bodies(*own)
    )
    fleet_of(Inputs.of(files), export)
    assert sorted(parsed) == sorted(files.values())
