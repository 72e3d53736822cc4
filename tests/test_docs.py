"""Every command and snippet of the docs. test_package.py has the README's, from a wheel."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT

pytestmark = [pytest.mark.drawn, pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    text = (ROOT / f"docs/{page}.md").read_text()
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


FIT_A_MODEL = (
    "api",
    "bayesian",
    "decisions",
    "dynamic-reliability",
    "forecasts",
    "life-data",
    "repairable",
)
WITH_TESTS_OF_THEIR_OWN = ("tutorial", "configs", "extending")
PAGES = [
    page.stem
    for page in sorted(ROOT.glob("docs/*.md"))
    if "```" in page.read_text() and page.stem not in WITH_TESTS_OF_THEIR_OWN
]


@pytest.mark.parametrize("page", PAGES)
def test_the_page_runs(page, command):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        code, out, err = command(*shlex.split(line)[1:])
        assert code == 0, err
        assert out
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    if page == "wear":
        assert "How often" in Path("runs/walls/report.html").read_text()
    if page in FIT_A_MODEL or "model" in names:
        assert len(names["model"].summary())


def test_every_script_and_config_that_is_named_exists():
    text = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    named = set(re.findall(r"(?:scripts|configs)/\w+\.\w+", text))
    assert len(named) > 10
    assert [name for name in named if not (ROOT / name).is_file()] == []


def test_the_opening_config_gives_advice_on_one_screen(command, tmp_path):
    (tmp_path / "pumps.yaml").write_text(blocks("configs", "yaml")[0])
    code, out, err = command("run", "pumps.yaml")
    assert code == 0
    assert len((out + err).splitlines()) <= 24
    assert re.search(r"EUR a year.*service now", " ".join(out.split()))
    assert "Blanks" not in err  # the file has none; only a life before its first reading does
    ages = pd.read_csv("runs/pumps/actions.csv", dtype=str)["age"]
    assert ages.str.fullmatch(r"\d+(\.0)?").all()


def test_the_tutorial(command, tmp_path):
    lines = "".join(blocks("tutorial", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) == 4
    for line in lines:
        code, _, err = command(*shlex.split(line)[1:])
        assert code == 0, err
    reported, today = (pd.read_csv(name) for name in ("runs/fans/actions.csv", "today.csv"))
    pd.testing.assert_frame_equal(reported, today)
    assert set(today.loc[today["action"] == "service now", "component"]) == {"bearing", "belt"}
    facts = json.loads((tmp_path / "runs/fans/results.json").read_text())["facts"]
    assert facts["decision"]["saving_over_current_low"] > 0.5
    # The first overhauls came half a day younger than the later ones, which is no new practice.
    assert "Practice changed" not in (tmp_path / "runs/fans/report.html").read_text()
    assert "Still due" in (tmp_path / "today.html").read_text()


def test_every_link_leads_to_a_page_and_a_heading():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.is_file(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, (page.name, name, anchor)
