"""The size of the page, and how long Chromium takes to open it, for SIMULATED fleets.

python scripts/bench_page.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import survnet

SIZES = (60, 100_000)
OPENINGS = 9


def write_page(folder, assets):
    """Every asset is in service, and has readings."""
    frame = survnet.datasets.simulate_fleet(3 * assets, seed=1).to_frame()
    running = frame.groupby("unit")["event"].max().loc[lambda failed: failed == 0].index
    frame[frame["unit"].isin(running[:assets])].to_parquet(folder / "fleet.parquet")
    page = folder / f"{assets}.html"
    run(folder, "predict", "model.survnet", "fleet.parquet", "--report", page)
    return page


def run(folder, *arguments):
    command = [sys.executable, "-m", "survnet", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def seconds(browser, path):
    """Until it is drawn, and from then until a search has its answer."""
    page = browser.new_page()
    began = time.perf_counter()
    page.goto(path.as_uri())
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    opened = time.perf_counter()
    page.get_by_label("Search").fill("no such asset")
    page.locator("#fleet td.asset").first.wait_for(state="detached")
    searched = time.perf_counter()
    page.close()
    return opened - began, searched - opened


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        folder = Path(name)
        survnet.datasets.simulate_fleet(300).to_frame().to_csv(folder / "past.csv", index=False)
        run(folder, "fit", "past.csv", "--interval", "500", "--out", "model.survnet")
        pages = [write_page(folder, assets) for assets in SIZES]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        times = np.median([[seconds(browser, p) for p in pages] for _ in range(OPENINGS)], axis=0)
        for assets, page, (opening, search) in zip(SIZES, pages, times, strict=True):
            print(
                f"{assets:,} assets: {page.stat().st_size / 1e6:.1f} MB; opens in {opening:.2f} s, "
                f"{opening / times[0][0]:.1f} times the small one's; first search {search:.2f} s"
            )
