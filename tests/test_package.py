import re
import shutil
import subprocess
import sys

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


def test_a_wheel_built_from_a_git_url_runs_the_readmes_job_away_from_the_checkout(tmp_path):
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    python("-m", "pip", "install", *offline, "--target", tmp_path, f"git+{ROOT.as_uri()}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    assert python("-c", "import survnet; print(survnet.__file__)", cwd=tmp_path).stdout.startswith(
        str(tmp_path)
    )
    (job,) = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    out = python("-m", *job.replace("\\\n", "").split(), cwd=tmp_path).stdout
    assert "EUR a year" in " ".join(out.split())
    assert (tmp_path / "survnet/configs/demo.yaml").is_file()


def test_the_example_scripts(tmp_path):
    python(ROOT / "scripts/train.py", cwd=tmp_path)
    assert "failure_probability" in python(ROOT / "scripts/predict.py", cwd=tmp_path).stdout
