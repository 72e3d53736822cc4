import json
import shutil

import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import survnet
from survnet.cli import main

HOSTILE = "<script>document.title='$\\x{$'</script>"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def test_the_page_asks_for_nothing_and_shows_names_as_text(pumps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pumps.to_frame().rename(columns={"load": "_<b>$\\load{$ 负荷"})
    frame["unit"] = "=1+" + frame["unit"] + HOSTILE
    frame.to_csv("pumps.csv", index=False)
    assert (
        main(
            [
                "report",
                "pumps.csv",
                "--set",
                "models={weibull-ph: {}}",
                f"title={json.dumps(HOSTILE)}",
            ]
        )
        == 0
    )
    assert pd.read_csv("runs/pumps/actions.csv")["unit"].str.startswith("'=1+").all()
    address, requests, complaints = (tmp_path / "runs/pumps/report.html").as_uri(), [], []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto(address)
        assert ([url for url in requests if not url.startswith("data:")], complaints) == (
            [address],
            [],
        )
        assert page.title() == HOSTILE
        assert page.locator("td").first.inner_text().endswith(HOSTILE)
        assert page.locator("script, b").count() == 0
        assert page.locator("h2").first.inner_text() == "Decision"
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert (len(widths), all(widths)) == (7, True)
        browser.close()


def test_the_page_stays_small_for_100_000_units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fleet = survnet.datasets.simulate_fleet(2000).spells()[0].to_frame()[["stop", "event"]]
    pd.concat([fleet] * 50).to_csv("many.csv", index=False)
    assert main(["report", "many.csv", "--interval", "2000"]) == 0
    assert len(pd.read_csv("runs/many/actions.csv")) == 100_000
    assert (tmp_path / "runs/many/report.html").stat().st_size < 500_000


def test_a_figure_from_python_carries_its_unit():
    table = survnet.repairable.mean_cumulative(survnet.datasets.simulate_repairable(5))
    figure = survnet.report.mean_cumulative_plot(table, "hours")
    assert isinstance(figure, Figure)
    assert figure.axes[0].get_xlabel() == "Age (hours)"
    assert figure.axes[0].lines[0].get_ydata()[1:] == pytest.approx(table["mean"].to_numpy())
