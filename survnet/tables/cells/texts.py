"""A cell as text, and the texts that mean a blank."""

import re
import unicodedata
from typing import Any

from survnet.tables.cells.columns import as_label

BLANK_TEXTS = frozenset({"", "n/a", "#n/a", "nan", "null", "nat", "<na>", "\\n"})
# These may be real names, such as the region NA, so they are blanks only among numbers and dates.
BLANK_NUMBERS = BLANK_TEXTS | {"na", "n.a.", "none", "-", "--", "\u2013", "\u2014", "?", "."}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_FORCED_TEXT = re.compile(r'="(.*)"')


def tidy(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    text = as_label(cell)
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    return found[1] if text.startswith('="') and (found := _FORCED_TEXT.fullmatch(text)) else text
