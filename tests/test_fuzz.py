"""Whatever is in a model file or a config, only SurvnetError comes out."""

import contextlib
import copy
import json
from functools import cache

import pytest
import safetensors.numpy
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

import survnet
from survnet import SurvnetError, storage
from survnet.experiments.config import bundled_configs, load_config

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
JUNK = st.sampled_from(
    [
        None,
        True,
        -1,
        0,
        1e308,
        10**30,
        "",
        "x",
        "0",
        "1",
        "network",
        [],
        [[]],
        [1, "a"],
        {},
        {"a": 1},
        {"array": "0"},
    ]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.binary(max_size=4), st.integers(0, 9)), min_size=1, max_size=4
)


def places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [place for key in keys for place in [(node, key), *places(node[key])]]


def with_junk(tree, where, junk):
    tree = copy.deepcopy(tree)
    found = places(tree)
    parent, key = found[where % len(found)]
    parent[key] = junk
    return tree


def edited(raw, edits):
    for at, new, length in edits:
        raw = raw[: at * len(raw) // 1000] + new + raw[at * len(raw) // 1000 + length :]
    return raw


@cache
def fleet():
    return survnet.datasets.simulate_fleet(12)


@cache
def packed():
    model = survnet.WeibullPH(baseline="breslow").fit(survnet.datasets.simulate_fleet(40))
    survnet.maintenance.adopt(
        model, survnet.maintenance.AgeReplacement(900), survnet.maintenance.Terms(200)
    )
    return storage._pack(model.kind, model.stored_content())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file"


@settings(max_examples=200)
@given(EDITS)
def test_a_model_file_with_changed_bytes_is_refused_or_whole(path, edits):
    path.write_bytes(edited(safetensors.numpy.save(*packed()), edits))
    with contextlib.suppress(SurvnetError):
        assert storage._pack("weibull-ph", survnet.load(path).stored_content())[1] == packed()[1]


@settings(max_examples=150)
@given(st.integers(0, 9999), JUNK)
@example(2828, 10**30)
def test_a_crafted_model_file_with_a_right_checksum_is_refused_or_works(path, where, junk):
    arrays, header = packed()
    text = json.dumps(with_junk(json.loads(header["content"]), where, junk))
    checksum = storage._checksum(header | {"content": text}, arrays)
    path.write_bytes(safetensors.numpy.save(arrays, header | {"content": text, "sha256": checksum}))
    with contextlib.suppress(SurvnetError):
        model = survnet.load(path)
        model.summary()
        assert len(survnet.maintenance.recommend(model, fleet())) == 12


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(bundled_configs().values())),
    st.integers(0, 999),
    JUNK,
    EDITS | st.none(),
)
def test_a_mangled_config_is_refused_or_valid(path, source, where, junk, edits):
    raw = source.read_bytes()
    path.write_bytes(
        edited(raw, edits)
        if edits
        else yaml.safe_dump(with_junk(yaml.safe_load(raw), where, junk)).encode()
    )
    with contextlib.suppress(SurvnetError):
        assert load_config(path).study


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 5000, "deeper than 32"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "200,000 values",
        ),
        ("a: &a [*a]", "refers to itself"),
        ("#" * 2**21, "over 1 MiB"),
    ],
    ids=["nesting", "aliases", "cycle", "size"],
)
def test_yaml_bombs_are_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(SurvnetError, match=message):
        load_config(path)
