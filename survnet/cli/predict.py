"""`survnet predict`."""

from argparse import Namespace

from survnet.cli import notify
from survnet.cli.printing import print_frame
from survnet.files import refuse_overwriting, write_atomically
from survnet.models.reading import read_for
from survnet.models.registry import load
from survnet.output import csv_text


def main(options: Namespace) -> None:
    if options.out:
        refuse_overwriting(options.out, options.file, options.data)
    model = load(options.file)
    fleet = read_for(model, options.data)
    horizon = model._fitted.oldest / 10 if options.horizon is None else options.horizon
    table = model.forecast(fleet, horizon)
    table = table.sort_values("failure_probability", ascending=False, kind="stable")
    notify(f"Read {fleet.describe()}. The horizon is {horizon:g}.")
    if options.out:
        write_atomically(options.out, csv_text(table))
        notify(f"Wrote {options.out}")
    else:
        print_frame(table, options.format)
