"""`survnet life`."""

from argparse import Namespace
from pathlib import Path

from survnet.cli.data import inputs_of, name_of, understood
from survnet.cli.printing import print_json
from survnet.cli.screen import notify, say
from survnet.errors import SurvnetError
from survnet.experiments.life_section import add_life_section
from survnet.experiments.result import Result
from survnet.output import table_text
from survnet.report.page import render_page
from survnet.runtime.files import refuse_overwriting, write_atomically


def main(options: Namespace) -> None:
    files = inputs_of(options)
    name = name_of(options)
    out = Path(options.out or f"{name}-life.html")
    refuse_overwriting(out, *files.on_disk)
    known = understood(options)
    if reason := known.fleet.why_no_ages:
        raise SurvnetError(reason)
    # A column that the user names is wanted, whatever the screen made of it.
    fleet = known.fleet if options.by in known.left_out else known.screened
    result = Result(f"{known.files.in_words} ({fleet.describe()})", known.time_unit)
    words = add_life_section(result, fleet, by=options.by, shape=options.shape)
    result.note_data(fleet)
    page = render_page(
        title=result.title,
        source=result.source,
        read_back=result.read_back,
        findings=[],
        notices=options.screen.notices,
        tables=result.tables,
        time_unit=result.time_unit,
        life=words,
        alone=True,
    )
    write_atomically(out, page)
    if options.format == "json":
        print_json(
            {"life": words, "tables": {key: table.frame for key, table in result.tables.items()}}
        )
    else:
        say(*words)
        for table in (
            result.tables[key]
            for key in ("life_shares", "life_by_group", "families")
            if key in result.tables
        ):
            say(f"\n{table.title}\n{table_text(table.frame)}")
    options.screen.show_notices(with_page=True)
    notify(f"Wrote {out}")
