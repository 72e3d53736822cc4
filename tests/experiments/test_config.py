import pytest

from survnet import SurvnetError
from survnet.experiments.config import bundled_configs, load_config


@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_configs_are_valid(name):
    assert load_config(name).title


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sed=1", "unknown key 'sed'. Did you mean 'seed'"),
        ("split.testsize=0.2", "split: unknown key 'testsize'. Did you mean 'test_size'"),
        ("models.cox-net.hiden=[3]", "'cox-net', unknown key 'hiden'. Did you mean 'hidden'"),
        ("models.cox-net.hidden=[0]", "greater than or equal to 1"),
        ("models.net.kind=coxnet", "Did you mean 'cox-net'"),
        ("models={../x: {kind: weibull}}", "names a file"),
        ("split.test_size=3", "split.test_size: .*less than 1"),
        ("study=comparisons", "Did you mean 'comparison'"),
        ("seed", "key=value"),
        ("seed.x=1", "holds a value"),
        ("data={units: 1, units: 2}", "repeated"),
        ("title=!!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_mistakes_are_explained(override, message):
    with pytest.raises(SurvnetError, match=message):
        load_config("demo", [override])


def test_an_override_does_not_reach_through_an_alias(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text("models: {a: &net {kind: cox-net}, b: *net}\ndata: {event: no, unit: 010}")
    config = load_config(path, ["models.a.weight_decay=1e-3"])
    assert config.models == {
        "a": {"kind": "cox-net", "weight_decay": 0.001},
        "b": {"kind": "cox-net"},
    }
    assert (config.data.event, config.data.unit) == ("no", "010")
