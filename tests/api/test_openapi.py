"""The OpenAPI document: committed, true of the service, and fit to generate a client from."""

import difflib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.api.app import with_routes
from tests.data import ROOT
from tests.servers import Server, new_database, program

DOCUMENT = with_routes().openapi()
OPERATIONS = {
    operation["operationId"]: (method, path, operation)
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
}
JSON_BODIES = {
    name: content["application/json"]["schema"]["$ref"].rpartition("/")[2]
    for name, (_, _, operation) in OPERATIONS.items()
    if "application/json" in (content := operation.get("requestBody", {}).get("content", {}))
}
PLACEHOLDER = re.compile(r"([a-z_]+)_0123456789abcdef")


def test_the_committed_document_is_current():
    committed = (ROOT / "docs" / "openapi.json").read_text().splitlines()
    current = json.dumps(DOCUMENT, indent=1).splitlines()
    changes = "\n".join(difflib.unified_diff(committed, current, lineterm=""))
    assert not changes, f"The API has changed. If that is meant, run `make openapi`.\n{changes}"


def test_every_operation_has_its_own_id_and_typed_answers():
    assert len(OPERATIONS) == sum(map(len, DOCUMENT["paths"].values()))
    for name, (_, _, operation) in OPERATIONS.items():
        for status, answer in operation["responses"].items():
            if status not in ("204", "304"):
                assert all(media["schema"] for media in answer["content"].values()), (name, status)


def stored_ids(client):
    """For each placeholder's kind, a real id."""

    def first(path, name):
        return client.get(f"/v1/{path}", params={"name": name}).json()["items"][-1]["id"]

    table = (ROOT / "tests" / "reference" / "standard_ultimate_life_table.csv").read_bytes()
    return {
        "dataset": first("datasets", "Thailand 1997-2009"),
        "illness_dataset": first("datasets", "Thailand illness 2011-2015"),
        "fit": first("fits", "Thailand, male"),
        "projection": first("projections", "Thailand, male"),
        "illness_model": first("illness-models", "Thailand, male"),
        "table": client.post("/v1/tables", content=table).json()["id"],
        "scale": client.post("/v1/scales", content="age,rate\n0+,0.01").json()["id"],
        "forecast": first("forecasts", "Thailand"),
        "book": first("books", "Invented term policies"),
        "study": first("studies", "Invented term policies"),
        "graduation": first("graduations", "Invented term policies, male"),
        "adjustment": first("adjustments", "Invented term policies, male, improved"),
        "basis": first("bases", "thailand"),
    }


@pytest.mark.parametrize("name", JSON_BODIES)
def test_every_json_body_has_examples_that_run(example, name):
    ids, path = stored_ids(example.client), OPERATIONS[name][1]
    if name == "createIllnessModel":
        ids["dataset"] = ids["illness_dataset"]
    for body in DOCUMENT["components"]["schemas"][JSON_BODIES[name]]["examples"]:
        real = json.loads(PLACEHOLDER.sub(lambda found: ids[found[1]], json.dumps(body)))
        answer = example.client.post(path.replace("{id}", ids["dataset"]), json=real)
        assert answer.is_success, answer.text
        if answer.status_code == 202:
            run = example.client.get(answer.headers["location"], params={"wait": 120}).json()
            assert run["status"] == "succeeded", run


@pytest.mark.thorough
def test_schemathesis_finds_no_fault_and_no_mismatch(request, tmp_path):
    backend = request.config.getoption("database")
    with new_database(tmp_path, backend) as url, Server(tmp_path, url, "--example") as server:
        ids = stored_ids(server.client)
        document = PLACEHOLDER.sub(lambda found: ids[found[1]], json.dumps(DOCUMENT))
        (tmp_path / "openapi.json").write_text(document)
        (tmp_path / "schemathesis.toml").write_text(_with_real_ids(ids))
        checks = (
            "not_a_server_error,status_code_conformance,content_type_conformance,"
            "response_headers_conformance,response_schema_conformance,unsupported_method"
        )
        run = subprocess.run(
            [
                *(Path(sys.executable).with_name("schemathesis"), "run", "openapi.json"),
                *("--url", server.url, "--checks", checks, "--phases", "examples,coverage,fuzzing"),
                *("--request-timeout", "120"),
                *("--max-examples", "20", "--seed", "1", "--suppress-health-check", "all"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert run.returncode == 0, run.stdout
    assert '"job failed"' not in server.log


def _with_real_ids(ids):
    """Without them, every read would end at 404."""
    lines = ["[parameters]", '"query.wait" = 0']
    for name, (method, path, _) in OPERATIONS.items():
        plural = path.split("/")[-1 if path.count("/") < 2 else 2].replace("-", "_")
        kind = {"studies": "study", "bases": "basis"}.get(plural, plural.removesuffix("s"))
        if "{id}" in path and kind in ids and method != "delete" and "erase" not in path:
            lines += ["[[operations]]", f'include-operation-id = "{name}"']
            lines += [f'parameters = {{ "path.id" = "{ids[kind]}" }}']
    return "\n".join(lines)


@pytest.mark.thorough
def test_a_generated_typescript_client_compiles_and_gets_a_quote(example, tmp_path):
    shutil.copytree(Path(__file__).with_name("typescript"), tmp_path, dirs_exist_ok=True)
    (tmp_path / "openapi.json").write_text(example.client.get("/openapi.json").text)
    for line in (
        [program("npm"), "install", "--no-audit", "--no-fund"],
        [program("npm"), "run", "build"],
        [program("node"), "quote.js", example.url],
    ):
        run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
    policy = {"product": "term", "sex": "male", "age": 40, "term": 20, "amount": 1_000_000}
    quote = example.client.post("/v1/quotes", json={"basis": "thailand", **policy}).json()
    expected = {"premium": quote["gross_premium"], "band": quote["bands"]["gross_premium"]}
    assert json.loads(run.stdout) == expected
