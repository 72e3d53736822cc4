"""Write the table of data options into docs/your-data.md, from their declarations."""

import re
from pathlib import Path

from survnet.options import OPTIONS, Columns, LogOptions, declared

PAGE = Path(__file__).parents[1] / "docs/your-data.md"


def with_table(page):
    lines = ["| Option | For | Meaning |", "|---|---|---|"]
    for name, option in OPTIONS.items():
        for_table, for_log = name in declared(Columns), name in declared(LogOptions)
        scope = "both" if for_table == for_log else "a table" if for_table else "a log"
        lines.append(f"| `{name}` | {scope} | {option.meaning} |")
    table = "\n".join(lines)
    return re.sub(r"(?s)(?<=this table -->\n).*(?=<!-- end -->)", f"\n{table}\n\n", page)


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text()))
