import inspect

from survnet import Fleet
from survnet.options import LOGS, Columns, declared


def test_from_frame_takes_the_declared_options():
    parameters = dict(inspect.signature(Fleet.from_frame).parameters)
    del parameters["frame"]
    declarations = {name: own for name, own in declared(Columns).items() if own.group != LOGS}
    assert set(parameters) == {*declarations, "after_failure"}
    for name in declarations:
        assert parameters[name].default == declarations[name].default
