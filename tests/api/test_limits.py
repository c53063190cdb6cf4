"""Each limit at its default, against a server whose memory and processor time are capped."""

import io
import json
import sys
import zipfile

import psutil
import pytest

from tests.servers import Server, fit_thailand, new_database, refusal, upload_thailand

MEGABYTE = 2**20
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def capped(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("capped")
    with (
        new_database(folder, request.config.getoption("database")) as url,
        Server(folder, url) as server,
    ):
        server.fit_id = fit_thailand(server.client, upload_thailand(server.client))
        if sys.platform == "linux":
            # Side processes take their limits from the one that forks them.
            for process in server.family:
                memory = process.memory_info().data + 500 * MEGABYTE
                seconds = int(sum(process.cpu_times()[:2])) + 30
                process.rlimit(psutil.RLIMIT_DATA, (memory, memory))
                process.rlimit(psutil.RLIMIT_CPU, (seconds, seconds))
        yield server
        assert server.client.get("/readyz").is_success


def test_a_body_over_the_limit_is_refused(capped):
    answer = capped.client.post("/v1/datasets", content=bytes(65 * MEGABYTE))
    assert "LIFECAST_MAX_BODY_BYTES" in refusal(answer, 413)["detail"]


def test_a_chunked_body_is_refused_without_being_kept(capped):
    chunks = (bytes(MEGABYTE) for _ in range(700))
    assert (
        refusal(capped.client.post("/v1/datasets", content=chunks), 413)["code"] == "body_too_large"
    )


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/tables", "/v1/quotes/batch"])
def test_a_workbook_that_unpacks_too_large_is_refused(capped, path, swollen_workbook):
    assert "unpack" in refusal(capped.client.post(path, content=swollen_workbook), 413)["detail"]


@pytest.fixture(scope="module")
def swollen_workbook():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(700):
                sheet.write(b" " * MEGABYTE)
    return buffer.getvalue()


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/tables", "/v1/quotes/batch"])
def test_too_many_rows_are_refused(capped, path):
    answer = capped.client.post(path, content=b"age,q\n" + b"1,1\n" * 10_000_000)
    assert refusal(answer, 413)["code"] == "too_many_rows"


@pytest.mark.parametrize("opening", ["[", '{"a":'])
def test_deep_json_is_refused(capped, opening):
    answer = capped.client.post("/v1/quotes", content=opening * 1_000_000, headers=JSON)
    assert refusal(answer, 413)["code"] == "json_too_deep"


def test_brackets_inside_text_are_not_depth(capped):
    body = json.dumps({"dataset_id": '\\"' + "[" * 40, "sex": "male"})
    assert refusal(capped.client.post("/v1/fits", content=body, headers=JSON), 404)


def test_xml_entities_are_refused(capped):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    xml = f'<?xml version="1.0"?><!DOCTYPE XTbML [<!ENTITY e0 "q">{entities}]><XTbML>&e10;</XTbML>'
    assert "entit" in refusal(capped.client.post("/v1/tables", content=xml))["detail"].lower()


def test_too_many_simulated_years_are_refused(capped):
    request = {"fit_id": capped.fit_id, "simulations": 10_000, "horizon": 101}
    answer = capped.client.post("/v1/projections", json=request)
    assert "LIFECAST_MAX_SIMULATED_YEARS" in refusal(answer, 413)["detail"]
