"""A table or a query of a database, which is only ever read."""

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from survnet.errors import URL_PASSWORD, SurvnetError, listing, suggestion, without_passwords
from survnet.tables.formats.records import frame_of_records

SQLITE_MARK = b"SQLite format 3\0"
PASSWORD_VARIABLE = "SURVNET_DB_PASSWORD"
_QUERY = re.compile(r"\s*(select|with)\s", re.IGNORECASE)
_QUOTED = re.compile(r"""'[^'\\]*'|"[^"\\]*"|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_WRITES = re.compile(
    r"\b(insert|update|delete|merge|into|drop|alter|create|truncate|exec|commit)\b", re.I
)
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
}
_MOST_ROWS_AT_ONCE = 10**9


def _query(member: str) -> str | None:
    """None for the name of a table. Not every server has transactions that cannot write."""
    if not _QUERY.match(member):
        return None
    query = member.strip().rstrip("; \n")
    # Servers differ in how they quote, so a semicolon is not safe anywhere.
    if ";" in query or _WRITES.search(_QUOTED.sub(" ", query)):
        raise SurvnetError(
            "survnet only reads a database, so a query must be one SELECT that changes nothing, "
            "with no semicolon in it. If a column is named like a command, such as update, put its "
            "name in quotes."
        )
    return query


def _table_named(member: str, tables: Sequence[str], database: object) -> str:
    if not member and len(tables) == 1:
        return tables[0]
    if not member:
        raise SurvnetError(
            f"{database} has the tables {listing(tables, 30) or '(none)'}. Name one after a #, "
            f"as in {database}#{tables[0] if tables else 'orders'}."
        )
    found = [name for name in tables if name.casefold() == member.casefold()]
    if not found:
        raise SurvnetError(f"{database} has no table {member!r}. {suggestion(member, tables)}")
    return member if member in found else found[0]


def _frames(cursor: Any, names: Sequence[str], rows: int) -> Iterator[pd.DataFrame]:
    """At least one, so that an empty table has its columns."""
    done = 0
    while (records := cursor.fetchmany(min(rows, _MOST_ROWS_AT_ONCE))) or not done:
        yield frame_of_records(list(map(tuple, records)), names, first_row=done + 1)
        done += max(len(records), 1)


def sqlite_chunks(path: Path, member: str, rows: int) -> Iterator[tuple[pd.DataFrame, float]]:
    """Frames of up to `rows` rows, each with the number of rows in all."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            if (query := _query(member)) is None:
                listed = database.execute(
                    "SELECT name FROM sqlite_master "
                    "WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite_%'"
                )
                table = _table_named(member, [name for (name,) in listed], path)
                query = 'SELECT * FROM "{}"'.format(table.replace('"', '""'))
            (total,) = database.execute(f"SELECT count(*) FROM ({query}\n)").fetchone()
            cursor = database.execute(query)
            for frame in _frames(cursor, [column[0] for column in cursor.description], rows):
                yield frame, total
    except sqlite3.Error as error:
        raise SurvnetError(f"Cannot read {path}: {error}. Check the file and the query.") from None


def _statement(sqlalchemy: Any, connection: Any, member: str, database: str) -> Any:
    if query := _query(member):
        return sqlalchemy.text(query.replace(":", r"\:"))  # a colon would name a parameter
    schema, _, name = member.rpartition(".")
    catalogue = sqlalchemy.inspect(connection)
    tables = [*catalogue.get_table_names(schema or None), *catalogue.get_view_names(schema or None)]
    table = sqlalchemy.table(_table_named(name, tables, database), schema=schema or None)
    return sqlalchemy.select(sqlalchemy.text("*")).select_from(table)


def _from_server(
    address: str, member: str, password: str | None, rows: int
) -> Iterator[tuple[pd.DataFrame, float]]:
    import sqlalchemy

    url = sqlalchemy.make_url(address)
    # A stored URL has lost the values of such options.
    url = url.difference_update_query([key for key, value in url.query.items() if not value])
    engine = sqlalchemy.create_engine(url.set(password=password), poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:  # it ends in a rollback
        if engine.dialect.name in _READ_ONLY:
            connection.exec_driver_sql(_READ_ONLY[engine.dialect.name])
        statement = _statement(sqlalchemy, connection, member, without_passwords(address))
        done = 0
        with connection.execute(statement, execution_options={"stream_results": True}) as result:
            for frame in _frames(result, list(result.keys()), rows):
                done += len(frame)
                yield frame, done


def database_chunks(url: str, rows: int) -> Iterator[tuple[pd.DataFrame, float]]:
    """Of a SQLAlchemy URL with a table or a query after its #."""
    found = URL_PASSWORD.search(url)
    password = unquote(found[2]) if found else os.environ.get(PASSWORD_VARIABLE)
    address, _, member = URL_PASSWORD.sub(r"\1", url, count=1).partition("#")
    scheme, _, place = address.partition("://")
    if scheme.startswith("sqlite"):
        yield from sqlite_chunks(Path(place[1:].partition("?")[0]), member, rows)
        return
    database = without_passwords(address)
    if scheme in ("http", "https", "ftp", "s3", "gs", "file"):
        raise SurvnetError(f"{database} is no database. Save the file, and name its path.")
    try:
        yield from _from_server(address, member, password, rows)
    except SurvnetError:
        raise
    except ImportError as error:
        raise SurvnetError(
            f"Reading {database} needs the package {error.name}. Install the extra 'databases' of "
            "survnet, and the driver that the URL names, as psycopg in postgresql+psycopg://."
        ) from None
    except Exception as error:  # each driver has errors of its own, which may quote the password
        reason = without_passwords(str(getattr(error, "orig", error))).strip().splitlines()[0]
        reason = reason.replace(password, "***") if password else reason
        raise SurvnetError(
            f"Cannot read {database}: {reason}. Check the URL, and the password in it or in the "
            f"environment variable {PASSWORD_VARIABLE}."
        ) from None
