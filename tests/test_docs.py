"""The manual's `sh` examples run, page by page, against the service that `make run` starts."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from service.settings import Settings
from tests.data import ROOT
from tests.servers import LIFECAST, environment, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# A refusal or a failed job inside `$(...)` or a pipe would otherwise pass unseen.
STRICT = """
set -euo pipefail
curl() { command curl -fS "$@" || { echo "curl failed: $*" >> refusals; return 1; }; }
"""


def script(page):
    return "\n".join(re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


@pytest.mark.thorough
@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=lambda p: p.name)
def test_the_examples_run(page, example, tmp_path):
    for name in ("curl", "jq"):
        program(name)
    for name in ("service", "tests", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    variables = environment(example.database_url)
    variables["PATH"] = f"{Path(LIFECAST).parent}{os.pathsep}{variables['PATH']}"
    commands = script(page).replace("http://127.0.0.1:8000", example.url)
    run = subprocess.run(
        ["bash", "-c", STRICT + commands],
        cwd=tmp_path,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
    assert not (tmp_path / "refusals").exists(), (tmp_path / "refusals").read_text()
    assert "null" not in run.stdout.splitlines(), "jq was asked for a field that is not there"
    for runs in ("fits", "projections", "comparisons", "backtests", "portfolios", "illness-models"):
        assert not [
            run for run in example.client.get(f"/v1/{runs}").json()["items"] if run["error"]
        ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_setting_is_in_the_manual():
    listed = re.findall(
        r"^\| `([A-Z_]+)` \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)
