"""What a release made of generated and public files, with no options and no question.

To add the readings of a new release: python -m tests.reading.recorded
"""

import hashlib
import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import survnet

RECORDED = Path(__file__).with_name("recorded.json")
SEEDS = range(300)
PER_ROW = ("start", "stop", "event", "weight", "last_ok", "strata", "mode", "price", "downtime")
PER_UNIT = ("units", "assets", "endings", "born", "oldest_entry")


def fingerprint(fleet):
    """Its counts, and a digest of all its columns to eight digits."""
    digest = hashlib.sha256()
    columns = {name: getattr(fleet, name) for name in (*PER_ROW, *PER_UNIT)} | fleet.covariates
    for name, values in sorted(columns.items()):
        if values is not None:
            cells = np.asarray(values).tolist()
            texts = (f"{cell:.8g}" if isinstance(cell, float) else str(cell) for cell in cells)
            digest.update(" ".join([name, *texts]).encode())
    return f"{fleet.describe()}: {digest.hexdigest()[:12]}"


def files_of(name, folder):
    """As arguments of `read_fleet`. A name is a seed, or paths within the public data."""
    if name.isdigit():
        from exports import draw

        return draw(int(name)).write(folder)
    data = Path(os.environ["SURVNET_DATA"])
    words = [word if word[0] == "-" else str(data / word) for word in name.split()]
    flags = (flag.strip("-") for flag in words[1::2])
    return {"path": words[0], **dict(zip(flags, words[2::2], strict=True))}


def reading_of(name):
    with tempfile.TemporaryDirectory() as folder:
        return fingerprint(survnet.read_fleet(**files_of(name, folder)))


def public_files():
    data = Path(os.environ["SURVNET_DATA"])
    folders = ("life", "plants", "repairable", "wear", "wild", ".")
    files = (file for folder in folders for file in sorted((data / folder).glob("*.*")))
    return [
        *(file.relative_to(data).as_posix() for file in files if ".csv" in file.name),
        "plants/mta_lifts_outages.csv.gz --assets plants/mta_lifts_register.csv",
        "plants/product2_covariates.csv.gz --assets plants/product2_failures.csv",
    ]


if __name__ == "__main__":
    sys.path.append("scripts")
    warnings.simplefilter("ignore")
    recorded = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    for name in [*map(str, SEEDS), *public_files()]:
        try:
            recorded.setdefault(name, reading_of(name))
        except survnet.SurvnetError:
            continue
    RECORDED.write_text(json.dumps(recorded, indent=0) + "\n")
