"""Lifecast installed outside the checkout, in each way that it is shipped."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.data import ROOT
from tests.jobs.every_kind import ended, requests, start
from tests.pricing import quote, table_id
from tests.servers import Server, free_port, program

pytestmark = pytest.mark.thorough


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def uv():
    own = ROOT / ".tools" / "bin" / "uv"
    return own if own.exists() else program("uv")


@pytest.fixture(scope="module")
def wheel(uv, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(uv, "build", "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def assert_it_works(folder):
    """The example, a job of every kind with all that it answers, and a workbook read back."""
    assert not list(folder.glob("env/lib/*/site-packages/migrations"))
    with Server(folder, None, "--example", program=[folder / "env/bin/lifecast"]) as server:
        client = server.client
        assert "95% band" in server.output
        for path in ("/", "/docs", "/docs/assets/swagger-ui-bundle.js"):
            assert client.get(path).is_success, path
        paths = client.get("/openapi.json").json()["paths"]
        for kind, request in requests(client).items():
            address = start(client, request)
            assert ended(client, address)["status"] == "succeeded", (kind, server.log)
            below = re.sub(r"[^/]+$", "{id}/", address)
            for part in (path.removeprefix(below) for path in paths if path.startswith(below)):
                assert client.get(f"{address}/{part}").status_code < 500, (part, server.log)
        assert client.get("/v1/bases/thailand/workbook").is_success
        # A40 in Dickson, Hardy and Waters' Standard Ultimate Life Table.
        rates = client.get(f"/v1/tables/{table_id(client)}/rates?format=xlsx").content
        policy = {"mortality_id": table_id(client, rates), "product": "whole_life", "age": 40}
        premium = quote(client, **policy, interest=0.05, amount=1)["net_single_premium"]
        assert premium == pytest.approx(0.12106, abs=5e-6)


def test_it_works_with_the_newest_libraries_when_pip_installs_it_from_git(tmp_path):
    """As the manual starts it without make or uv."""
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", "--no-compile", f"git+{ROOT.as_uri()}")
    assert_it_works(tmp_path)


def test_it_works_with_the_lowest_libraries_that_it_declares(uv, wheel, tmp_path):
    run(uv, "venv", "--python", sys.executable, tmp_path / "env")
    lowest = ("--resolution=lowest-direct", "--only-binary=:all:", "-r", ROOT / "pyproject.toml")
    run(uv, "pip", "install", "--python", tmp_path / "env", *lowest, wheel)
    assert_it_works(tmp_path)


def test_it_works_on_the_newest_python(uv, wheel, tmp_path):
    python = os.environ.get("LIFECAST_TEST_NEWEST_PYTHON")
    if not python:
        pytest.skip("needs LIFECAST_TEST_NEWEST_PYTHON, the path of a Python")
    run(uv, "venv", "--python", python, tmp_path / "env")
    run(uv, "pip", "install", "--python", tmp_path / "env", wheel)
    assert_it_works(tmp_path)


@pytest.mark.parametrize("platform", ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"])
def test_other_platforms_need_no_compiler(uv, platform):
    wheels = ("--only-binary=:all:", f"--python-platform={platform}", "--python", sys.executable)
    run(uv, "pip", "compile", *wheels, ROOT / "pyproject.toml")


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
        proxy = {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": "", "NO_PROXY": ""}
        run(tmp_path / "env/bin/python", *here, env=os.environ | proxy)
