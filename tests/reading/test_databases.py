"""SQLite, and a PostgreSQL server that the test starts on the loopback."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from survnet import SurvnetError, SurvnetWarning, read_fleet, read_table
from survnet.errors import without_passwords
from tests.reading.recorded import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
PASSWORD = "s3c@r#et"
DAYS = np.random.default_rng(0).permutation(900)[:60]
ORDERS = pd.DataFrame(
    {
        "pump": [f"00{number % 6}" for number in range(60)],
        "date": pd.Timestamp("2021-01-01") + pd.to_timedelta(DAYS, unit="D"),
        "work": ["breakdown", "overhaul", "breakdown", "breakdown", "inspection"] * 12,
        "cost": DAYS + 0.25,
    }
)
WRITING = [
    "DELETE FROM orders",
    "SELECT 1; DROP TABLE orders",
    "SELECT $$'$$; COMMIT; DELETE FROM orders; COMMIT; SELECT $$'$$",
    "WITH a AS (DELETE FROM orders RETURNING *) SELECT * FROM a",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sqlite_by_table_query_or_url_and_never_changed():
    with closing(sqlite3.connect("plant.db")) as database:
        ORDERS.to_sql("orders", database, index=False)
        pd.DataFrame({"serial": [2**60 + 1, None]}, dtype=object).to_sql(
            "big", database, index=False, dtype="INTEGER"
        )
    before = Path("plant.db").read_bytes()
    for source in (
        "plant.db#ORDERS",
        "plant.db#select * from orders;",
        "sqlite:///plant.db#orders",
    ):
        assert fingerprint(read_fleet(source)) == fingerprint(read_fleet(ORDERS))
    assert read_table("plant.db#big", text=["serial"])["serial"][1] == str(2**60 + 1)
    for source, message in [
        ("plant.db", "as in plant.db#orders"),
        ("plant.db#ordrs", "mean 'orders'"),
        *((f"plant.db#{own}", "no table|only reads") for own in WRITING),
    ]:
        with pytest.raises(SurvnetError, match=message):
            read_table(source)
    assert (Path("plant.db").read_bytes(), os.listdir()) == (before, ["plant.db"])  # noqa: PTH208


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("pg://me:pw@host:1/db#orders", "pg://me@host:1/db#orders"),
        ("pg://me:p@w#x/y@host/db#t", "pg://me@host/db#t"),
        ("pg://me:two words@host/db", "pg://me@host/db"),
        ("pg://me@host/db?password=pw&ssl=1#t", "pg://me@host/db?password=&ssl=1#t"),
        (
            "ms:///?odbc_connect=UID%3Dme%3BPWD%3Dpw%3BA%3Db#t",
            "ms:///?odbc_connect=UID%3Dme%3BPWD%3D%3BA%3Db#t",
        ),
        ("pg://me@corp:pw@host/db#t", "pg://me@corp@host/db#t"),
        ("pg://me:12/3@host/db#t", "pg://me@host/db#t"),
        (
            "ms:///?odbc_connect=DRIVER={ODBC Driver 17}; PWD={p;w};UID=me#t",
            "ms:///?odbc_connect=DRIVER={ODBC Driver 17}; PWD=;UID=me#t",
        ),
        ("pg://host:1/db?user=me@corp#t", None),
        ("pg://me@[::1]:1/db?user=me@corp#t", None),
        ("pg://me@host:1/db#SELECT * FROM t WHERE a = 'x@y z'", None),
        ("pg://host:1/db#SELECT * FROM t WHERE a = 'x@y z'", None),
    ],
)
def test_a_url_is_shown_without_its_password(url, shown):
    assert without_passwords(url) == (shown or url)


@pytest.fixture
def server():
    """Its address, as host:port/database."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    assert found[0], "PostgreSQL is not installed. make test-all installs it."
    programs, home = Path(found[0]).parent, Path(tempfile.mkdtemp())
    (home / "password").write_text(PASSWORD)
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    if user:
        shutil.chown(home, user)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def run(program, *arguments):
        subprocess.run(
            [programs / program, "-D", "data", *arguments],
            cwd=home,
            user=user,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    run(
        "initdb",
        "-U",
        "plant",
        "-A",
        "scram-sha-256",
        "--pwfile",
        "password",
        "-E",
        "UTF8",
        "--no-locale",
        "--no-sync",
    )
    run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''")
    yield f"127.0.0.1:{port}/postgres"
    run("pg_ctl", "stop", "-m", "immediate")
    shutil.rmtree(home)


@pytest.mark.slow
def test_postgresql_is_only_read_and_its_password_is_written_nowhere(server, command, monkeypatch):
    import sqlalchemy

    public = f"postgresql+pg8000://plant@{server}"
    secret = public.replace("plant@", f"plant:{PASSWORD}@")
    engine = sqlalchemy.create_engine(sqlalchemy.make_url(public).set(password=PASSWORD))
    ORDERS.to_sql(
        "orders",
        engine,
        index=False,
        dtype={"cost": sqlalchemy.Numeric(9, 2), "date": sqlalchemy.Date},
    )
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE SEQUENCE tally")
    engine.dispose()
    for member in (
        "orders",
        "public.orders",
        "SELECT pump, date::text, work, cost FROM orders WHERE work LIKE '%'",
    ):
        assert fingerprint(read_fleet(f"{secret}#{member}")) == fingerprint(read_fleet(ORDERS))
    for query in (*WRITING, "SELECT nextval('tally')"):
        with pytest.raises(SurvnetError, match="no table|only reads|read-only"):
            read_table(f"{secret}#{query}")
    runs = [
        command("init", f"{secret}#orders"),
        command("report", f"{secret}#orders", "--set", "models={weibull: {}}"),
        command(
            "predict", "runs/orders/models/best.survnet", f"{secret}#orders", "--report", "p.html"
        ),
        command("life", f"{secret}#orders"),
        command("report", f"{secret}#missing"),
        command("report", f"{secret.replace(PASSWORD, PASSWORD + 'x')}#orders"),
        command("run", "orders.yaml"),
    ]
    assert [code for code, _, _ in runs] == [0, 0, 0, 0, 2, 2, 2]
    assert "SURVNET_DB_PASSWORD" in runs[-1][2]
    written = [file.read_bytes() for file in Path().rglob("*") if file.is_file()]
    assert not any(b"s3c" in text for text in (*written, repr(runs).encode()))
    monkeypatch.setenv("SURVNET_DB_PASSWORD", PASSWORD)
    assert "36 failures" in command("run", "orders.yaml", "--set", "models={weibull: {}}")[1]


def test_no_message_has_the_password_of_stacked_queries_or_of_a_url_taken_for_a_path(monkeypatch):
    def rows(*_):
        yield pd.DataFrame({"hours": [5.0, 7.0], "failed": [1, 0]}), 2

    monkeypatch.setattr("survnet.tables.formats.databases._from_server", rows)
    url = "postgresql://ann:hush@plant/db"
    with pytest.warns(SurvnetWarning, match="2 tables") as said:
        read_fleet([f"{url}#SELECT * FROM lives WHERE site={site}" for site in (1, 2)])
    assert not [own for own in said if "hush" in str(own.message)]
    for mistaken in (Path(url), f"jdbc:{url}", "jdbc:postgresql://plant/db?password=hush"):
        with pytest.raises(SurvnetError) as refusal:
            read_table(mistaken)
        assert "hush" not in str(refusal.value)
