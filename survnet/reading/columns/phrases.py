"""The commonest words of free text, from which a user can choose codes."""

import re
from collections import Counter
from itertools import pairwise

import pandas as pd

from survnet.tables.cells.columns import name_key

_SMALL_WORDS = re.compile("the|and|for|not|from|with|off|out|new|was|has|are")


def common_phrases(texts: pd.Series, most: int = 12) -> pd.Series:
    """The words and pairs of words that most entries have, with how many do."""
    counts = Counter[str]()
    for text, entries in texts.dropna().map(name_key).value_counts().items():
        words = [
            word for word in re.findall(r"[^\W\d_]{3,}", text) if not _SMALL_WORDS.fullmatch(word)
        ]
        pairs = [pair for pair in map(" ".join, pairwise(words)) if pair in text]
        counts.update(dict.fromkeys([*words, *pairs], entries))
    return pd.Series(dict(counts.most_common(most)), dtype=int)
