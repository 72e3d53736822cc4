"""What a release must not break: stored files, and public names."""

import dataclasses
import inspect
import json
import re
import typing

import pandas as pd
import pytest
from pydantic import BaseModel

import survnet
from survnet import storage
from survnet.cli.parser import build_parser
from survnet.experiments.config import STUDIES, study_module
from survnet.models.store.registry import MODELS
from tests.formats.write import PLANT, answers
from tests.helpers import ROOT, as_fleet

VERSIONS = [ROOT / f"tests/formats/{number + 1}" for number in range(storage.FORMAT_VERSION)]


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_files_of_every_format_version_open_whole(folder):
    frame = pd.read_csv(folder / "fleet.csv")
    for name, wanted in json.loads((folder / "answers.json").read_text()).items():
        assert answers(survnet.load(folder / f"{name}.survnet"), frame) == pytest.approx(
            wanted, rel=1e-7
        ), name
    monitor = survnet.Monitor.load(folder / "fleet.monitor")
    monitor.update(frame[frame["stop"] > 800])
    batch = survnet.maintenance.recommend(
        survnet.load(folder / "weibull-ph.survnet"), as_fleet(frame)
    )
    pd.testing.assert_frame_equal(monitor.status()[batch.columns], batch)
    assert "" not in set(batch["action"])


def test_stored_advice_opens_with_its_words_and_its_other_cost_ratios(command, tmp_path):
    page = tmp_path / "page.html"
    assert command("predict", VERSIONS[1] / "advised.survnet", *PLANT, "--report", page)[0] == 0
    text = page.read_text()
    assert "EUR a year" in text
    ages = [int(age) for age in re.findall(r'"rule">belt: Replace at an age of (\d+)', text)]
    assert len(ages) == text.count("Due now") == 5
    assert ages == sorted(set(ages), reverse=True)  # the dearer a failure, the earlier


def _callable_names(prefix, thing):
    yield prefix
    settings = dataclasses.is_dataclass(thing) and thing is not survnet.Fleet
    if settings or inspect.isfunction(thing):
        yield from (
            f"{prefix}({name}=)" for name in inspect.signature(thing).parameters if name != "self"
        )


def _python_names(prefix, module):
    documented = "".join(
        (ROOT / f"docs/{page}.md").read_text() for page in ("api", "decisions", "monitoring")
    )
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from _python_names(f"{prefix}.{name}", thing)
            continue
        yield from _callable_names(f"{prefix}.{name}", thing)
        if inspect.isclass(thing) and not issubclass(thing, Exception) and name != "CoxLoss":
            for member in (one for one in dir(thing) if one[0] != "_"):
                own = getattr(thing, member)
                if re.search(rf"[.`]{member}\b", documented):
                    yield from _callable_names(
                        f"{prefix}.{name}.{member}", getattr(own, "__func__", own)
                    )


def _config_keys(prefix, section):
    for name, field in section.model_fields.items():
        yield f"{prefix}{name}"
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if inspect.isclass(kind) and not typing.get_args(kind) and issubclass(kind, BaseModel):
                yield from _config_keys(f"{prefix}{name}.", kind)


def public_names():
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        *_python_names("survnet", survnet),
        *(f"model {kind}" for kind in MODELS),
        *(
            f"{name} {flag}"
            for name, one in commands.items()
            for flag in one._option_string_actions
        ),
        *(
            key
            for study in STUDIES
            for key in _config_keys(f"{study}: ", study_module(study).Config)
        ),
    }


def test_no_public_name_goes_and_none_comes_unnoticed():
    frozen, now = set((ROOT / "tests/public_names.txt").read_text().splitlines()), public_names()
    assert sorted(frozen - now) == [], "released names must keep working"
    assert sorted(now - frozen) == [], "add these to tests/public_names.txt, or make them private"
