"""`survnet predict`."""

from argparse import Namespace

from survnet.cli import notify
from survnet.cli.printing import print_frame
from survnet.files import refuse_overwriting, write_atomically
from survnet.maintenance.actions import adopted, default_horizon, recommend
from survnet.models.reading import read_for
from survnet.models.registry import load
from survnet.output import csv_text


def main(options: Namespace) -> None:
    if options.out:
        refuse_overwriting(options.out, options.file, options.data)
    model = load(options.file)
    fleet = read_for(model, options.data)
    horizon = default_horizon(model) if options.horizon is None else options.horizon
    table, kept = recommend(model, fleet, horizon), adopted(model)
    notify(f"Read {fleet.describe()}. The horizon is {horizon:g}.")
    notify(f"Policy: {kept[0]}." if kept else "For an action per unit, fit with --interval.")
    if options.out:
        write_atomically(options.out, csv_text(table))
        notify(f"Wrote {options.out}")
    else:
        print_frame(table, options.format)
