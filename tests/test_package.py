import subprocess
import sys
import zipfile

import survnet
from tests.helpers import ROOT


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        check=True,
        capture_output=True,
        text=True,
        **options,
    )


def test_importing_and_help_load_no_heavy_library():
    imported = python("-X", "importtime", "-m", "survnet", "--help").stderr
    assert "argparse" in imported
    assert not [name for name in ("numpy", "pandas", "torch") if name in imported]


def test_every_public_name_resolves():
    assert all(getattr(survnet, name) for name in survnet.__all__)


def test_the_wheel_runs_the_example_away_from_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    assert python("-c", "import survnet; print(survnet.__file__)", cwd=tmp_path).stdout.startswith(
        str(tmp_path)
    )
    out = python(
        "-m", "survnet", "run", "demo", "--set", "models={weibull: {}}", "replay={}", cwd=tmp_path
    )
    assert "weibull" in out.stdout


def test_the_example_scripts(tmp_path):
    python(ROOT / "scripts/train.py", cwd=tmp_path)
    assert "failure_probability" in python(ROOT / "scripts/predict.py", cwd=tmp_path).stdout
