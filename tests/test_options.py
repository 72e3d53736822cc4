import inspect

from scripts.list_options import PAGE, with_table
from survnet import Fleet
from survnet.options import LOGS, Columns, declared


def test_the_manual_lists_the_declared_options():
    assert PAGE.read_text() == with_table(PAGE.read_text()), "run scripts/list_options.py"


def test_from_frame_takes_the_declared_options():
    parameters = dict(inspect.signature(Fleet.from_frame).parameters)
    del parameters["frame"]
    declarations = {name: own for name, own in declared(Columns).items() if own.group != LOGS}
    assert set(parameters) == set(declarations)
    for name in set(parameters) - {"time"}:
        assert parameters[name].default == declarations[name].default
