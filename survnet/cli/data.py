"""The files that a command was given."""

from argparse import Namespace

from survnet.reading.fleets import Inputs


def inputs_of(options: Namespace, path: str) -> Inputs:
    return Inputs.of(path, options.log, options.planned, options.alarms, options.assets)
