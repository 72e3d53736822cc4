"""The files that a command was given, and what it says of them."""

from argparse import Namespace

from survnet.cli import notify
from survnet.fleet.table.fleet import Fleet
from survnet.reading.fleets import Inputs
from survnet.reading.understanding import Understood


def inputs_of(options: Namespace, path: str) -> Inputs:
    return Inputs.of(path, options.log, options.planned, options.alarms, options.assets)


def say_account(fleet: Fleet) -> None:
    for sentence in fleet.ledger.sentences():
        notify(sentence)


def say_left_out(known: Understood) -> None:
    for reason in known.left_out.values():
        notify(f"Left out: {reason}")
