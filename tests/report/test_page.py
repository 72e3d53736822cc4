"""The page in Chromium."""

import json
import shutil
import subprocess
import sys
from contextlib import chdir

import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect, sync_playwright

import survnet
from survnet.cli import main
from survnet.maintenance import Terms
from tests.helpers import ROOT

pytestmark = pytest.mark.drawn

HOSTILE = "</script><script>document.title='$\\x{$'</script>"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PLANT = ROOT / "examples/plant"
FILES = [
    PLANT / "historian.csv",
    "--log",
    PLANT / "work_orders.csv",
    "--assets",
    PLANT / "fans.csv",
]
ONE_MODEL = ["--set", "models={weibull-ph: {}}"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. Afterwards, no page may have complained or asked for anything."""
    pages, unwanted = [], []

    def opened(path, **options):
        page = browser.new_page(**options)
        pages.append(page)
        allowed = ("data:", "blob:", path.as_uri())
        page.on("request", lambda asked: asked.url.startswith(allowed) or unwanted.append(asked))
        page.on("console", lambda message: unwanted.append(message.text))
        page.on("pageerror", lambda error: unwanted.append(str(error)))
        page.goto(path.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert unwanted == []


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("plant")
    costs = ["--preventive-cost", 400, "--corrective-cost", 4000, "--currency", "EUR"]
    arguments = ["report", *FILES, "--interval", 7, *costs, "--out", out, *ONE_MODEL]
    assert main(list(map(str, arguments))) == 0
    return out


def listed(run):
    table = pd.read_csv(run / "actions.csv")
    return table[table["action"].isin(["service now", "keep running"])]


def cells(page, key, table="fleet"):
    return page.locator(f"#{table} td.{key}").all_inner_texts()


def test_the_first_screen_has_the_advice_and_the_jobs(run, visit):
    page = visit(run / "report.html", viewport={"width": 1280, "height": 720})
    expect(page.locator("#decision")).to_contain_text("EUR a year (95% interval")
    expect(page.locator("#decision")).to_contain_text("taken to cost 10 planned jobs")
    expect(page.get_by_text("That is a backlog")).to_be_visible()
    expect(page.locator("#jobs tbody tr").first).to_be_in_viewport()
    due = listed(run).query("action == 'service now'").head(25)
    assert cells(page, "asset", "jobs") == due["asset"].tolist()
    assert page.locator("details.evidence[open]").count() == 0
    assert all(page.locator("figcaption").all_text_contents())
    assert all(page.evaluate("[...document.images].map(image => image.naturalWidth)"))


def test_the_cost_curves_are_lowest_at_the_advised_rules_or_say_why_not(run, visit):
    page = visit(run / "report.html")
    assert page.title().startswith("30 fans on ")
    expect(page.locator("#cost-curve img")).to_have_count(2)
    assert "2026-" in page.locator("#demand").inner_text()
    tables = json.loads((run / "results.json").read_text())["tables"]
    for part, caption in zip(
        ("bearing", "belt"), page.locator("#cost-curve figcaption").all_inner_texts(), strict=True
    ):
        table = pd.DataFrame(tables[f"cost_curve:{part}"])
        advised = table.loc[table["point"] == "advised", "cost"].item()
        is_lowest = advised < 1.005 * table["cost"].min()
        assert ("at the lowest point" if is_lowest else "simpler") in caption
        assert advised < table.loc[table["point"] == "today", "cost"].item()


def test_nothing_is_wider_than_a_phone(run, visit):
    page = visit(run / "report.html", viewport={"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_searching_filtering_and_sorting(run, visit):
    page = visit(run / "report.html")
    page.get_by_label("Search").fill("f07")
    expect(page.locator("#fleet td.asset")).to_have_text(["F07", "F07"])
    page.get_by_label("Search").fill("")
    page.locator("[data-filter=component]").select_option("belt")
    expect(page.locator("#shown")).to_have_text("Showing 30 of 30.")
    belts = listed(run).query("component == 'belt'")
    page.locator("#fleet th.asset button").click()
    expect(page.locator("#fleet td.asset")).to_have_text(sorted(belts["asset"]))
    for _ in range(2):
        page.locator("#fleet th.failure_probability button").click()
    safest_first = belts.sort_values("failure_probability", kind="stable")["asset"].tolist()
    expect(page.locator("#fleet td.asset")).to_have_text(safest_first)


def test_a_panel_opens_by_keyboard_and_marks_what_the_log_says(run, visit):
    page = visit(run / "report.html")
    page.get_by_label("Search").focus()
    page.keyboard.type("F30 bearing")
    expect(page.locator("#fleet tbody tr")).to_have_count(1)
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.matches('#fleet td button')"):
            break
    page.keyboard.press("Enter")
    expect(page.locator("#panel-title")).to_have_text("F30 bearing")
    log = pd.read_csv(PLANT / "work_orders.csv").query("fan == 'F30' and component == 'bearing'")
    chart = page.locator("#panel svg").first
    expect(chart.locator(".failure")).to_have_count(int((log["work"] == "breakdown").sum()))
    expect(chart.locator(".renewal")).to_have_count(int((log["work"] == "overhaul").sum()))
    expect(chart.locator(".limit")).to_have_count(1)
    page.keyboard.press("Escape")
    expect(page.locator("#panel")).to_be_hidden()


@pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
def test_the_cost_control_agrees_with_a_fresh_call_of_advise(run, visit):
    data = json.loads((run / "results.json").read_text())["config"]["data"]
    options = ("unit", "time", "tag", "value", "quality", "log_time", "action", "component")
    fleet = survnet.read_fleet(
        data["path"], **{key: data[key] for key in (*options, "log", "assets", "installed")}
    )
    page = visit(run / "report.html")
    counts = set()
    for key, cost in (("Home", 800), ("ArrowRight", 2000), ("End", 20_000)):
        page.get_by_label("Cost of a failure").press(key)
        advice = survnet.advise(
            fleet, Terms(7, 0, 400, cost), [survnet.WeibullPH()], currency="EUR"
        )
        shown = page.locator(".alternative:visible")
        expect(shown.locator("h3")).to_have_text(f"A failure costs {cost // 400} planned jobs")
        expect(shown.locator(".rule")).to_have_text(list(advice.summary.what))
        expect(shown.locator(".saving")).to_have_text(" ".join(advice.summary.saving))
        due = advice.actions.query("action == 'service now'")
        names = shown.locator(".now .names").inner_text().split(", ")
        assert names == (due["asset"] + " " + due["component"]).tolist()
        counts.add(len(names))
    assert len(counts) == 3


def test_the_page_can_be_read_with_scripts_off(run, visit):
    page = visit(run / "report.html", java_script_enabled=False)
    assert len(cells(page, "asset")) == 60
    assert page.locator(".alternative:visible").count() == 5
    assert page.locator("input:visible, select:visible").count() == 0


def test_predict_writes_the_same_page_without_torch(run, visit, tmp_path):
    earlier = pd.read_csv(run / "actions.csv")
    first = earlier.iloc[0]
    earlier.loc[0, "action"] = "keep running"
    earlier.to_csv(tmp_path / "earlier.csv", index=False)
    program = (
        "import sys; from survnet.cli import main; "
        "sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    )
    arguments = ["predict", run / "models/best.survnet", *FILES, "--report", "week.html"]
    arguments += ["--since", "earlier.csv"]
    subprocess.run([sys.executable, "-c", program, *arguments], cwd=tmp_path, check=True)
    weekly, study = visit(tmp_path / "week.html"), visit(run / "report.html")
    for part in ("#decision", "#jobs", "#fleet", "#what-if"):
        assert weekly.locator(part).text_content() == study.locator(part).text_content()
    newly_due = f"Newly due (1): '{first['asset']} {first['component']}'."
    expect(weekly.locator("#changes li").first).to_have_text(newly_due)


def test_the_workbook_has_the_list(run):
    book, text = pd.read_excel(run / "actions.xlsx"), pd.read_csv(run / "actions.csv")
    assert book.columns.tolist() == text.columns.tolist()
    assert book["unit"].tolist() == text["unit"].tolist()
    assert book["failure_probability"].to_numpy() == pytest.approx(
        text["failure_probability"].to_numpy(), nan_ok=True
    )
    assert book["due_date"].dtype.kind == "M"


def test_users_text_stays_text(pumps, tmp_path, visit):
    reading = "_<b>$\\load{$ 负荷"
    frame = pumps.to_frame().rename(columns={"load": reading})
    frame["unit"] = "=1+" + frame["unit"] + HOSTILE
    frame.to_csv(tmp_path / "pumps.csv", index=False)
    with chdir(tmp_path):
        arguments = ["--currency", "<b>", *ONE_MODEL, f"title={json.dumps(HOSTILE)}"]
        assert main(["report", "pumps.csv", *arguments]) == 0
    out = tmp_path / "runs/pumps"
    assert pd.read_csv(out / "actions.csv")["unit"].str.startswith("'=1+").all()
    assert pd.read_excel(out / "actions.xlsx")["unit"].str.startswith("=1+").all()
    page = visit(out / "report.html")
    page.get_by_label("Search").fill("P0007</script>")
    expect(page.locator("#fleet td.asset")).to_have_text([f"=1+P0007{HOSTILE}"])
    page.locator("#fleet td button").click()
    expect(page.locator("#panel-title")).to_have_text(f"=1+P0007{HOSTILE}")
    expect(page.locator("#panel-body")).to_contain_text(reading)
    assert page.title() == HOSTILE
    assert (page.locator("script").count(), page.locator("b").count()) == (2, 0)


@pytest.mark.parametrize("assets", [4000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_any_of_many_assets_can_be_found_in_a_small_page(tmp_path, visit, assets):
    lives = survnet.datasets.simulate_fleet(2000).spells()[0].to_frame()[["stop", "event"]]
    many = pd.concat([lives] * (assets // 2000)).assign(
        unit=[f"M{number}" for number in range(assets)]
    )
    many.to_csv(tmp_path / "many.csv", index=False)
    with chdir(tmp_path):
        assert main(["report", "many.csv", "--interval", "2000"]) == 0
    path = tmp_path / "runs/many/report.html"
    assert path.stat().st_size < 10_000_000
    page = visit(path)
    assert page.locator("#fleet tbody tr").count() == 300
    page.get_by_label("Search").fill(f"M{assets - 1}")
    expect(page.locator("#fleet td.asset")).to_have_text([f"M{assets - 1}"])


def test_a_figure_from_python_carries_its_unit():
    table = survnet.repairable.mean_cumulative(survnet.datasets.simulate_repairable(5))
    figure = survnet.report.mean_cumulative_plot(table, "hours")
    assert isinstance(figure, Figure)
    assert figure.axes[0].get_xlabel() == "Age (hours)"
    assert figure.axes[0].lines[0].get_ydata()[1:] == pytest.approx(table["mean"].to_numpy())
