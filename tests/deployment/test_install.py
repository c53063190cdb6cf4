"""Lifecast installed outside the checkout, in each way that it is shipped."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.data import ROOT
from tests.servers import Server, program

pytestmark = pytest.mark.thorough


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def uv():
    own = ROOT / ".tools" / "bin" / "uv"
    return own if own.exists() else program("uv")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_lifecast_runs_the_example(uv, tmp_path, source):
    if source == "wheel":
        run(uv, "build", "--out-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run(uv, "venv", "--python", sys.executable, tmp_path / "env")
    run(uv, "pip", "install", "--python", tmp_path / "env", package)
    assert not list(tmp_path.glob("env/lib/*/site-packages/migrations"))
    with Server(tmp_path, None, "--example", program=[tmp_path / "env/bin/lifecast"]) as server:
        assert "95% band" in server.output
        for path in ("/", "/docs", "/docs/assets/swagger-ui-bundle.js", "/v1/bases/thailand"):
            assert server.client.get(path).is_success, path


def test_the_dockerfiles_install_steps_and_health_check_work_without_docker(uv, tmp_path):
    text = (ROOT / "Dockerfile").read_text()
    source = tmp_path / "source"
    source.mkdir()
    variables = {
        **os.environ,
        "UV_PROJECT_ENVIRONMENT": str(tmp_path / "env"),
        "UV_PYTHON": sys.executable,
    }
    for instruction, arguments in re.findall(r"^(COPY|RUN uv) (?!--from)(.+)", text, re.MULTILINE):
        if instruction == "RUN uv":
            run(uv, *arguments.split(), cwd=source, env=variables)
            continue
        for name in arguments.split()[:-1]:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, source / name)
    shutil.rmtree(source)
    _, *check = json.loads(re.search(r"HEALTHCHECK .*CMD (.+)", text)[1])
    with Server(tmp_path, program=[tmp_path / "env/bin/lifecast"]) as server:
        here = (part.replace("http://127.0.0.1:8000", server.url) for part in check)
        run(tmp_path / "env/bin/python", *here)
