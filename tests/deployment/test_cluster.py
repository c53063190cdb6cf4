"""The commands of docker-compose.yml as plain processes: two APIs, two workers, one database."""

from contextlib import ExitStack

import pytest
import yaml

from tests.data import ROOT
from tests.jobs.runs import numbers, start_bootstrap
from tests.servers import Process, Server, command, eventually, postgres_database

pytestmark = pytest.mark.thorough

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """All four start and migrate at once, each in a folder of its own."""
    with postgres_database() as url, ExitStack() as stack:
        serve, *options = SERVICES["api"]["command"]
        assert serve == "serve"
        options[options.index("--host") + 1] = "127.0.0.1"
        apis = [Server(tmp_path_factory.mktemp("api"), url, *options) for _ in range(2)]
        work = SERVICES["worker"]["command"]
        workers = [
            Process(tmp_path_factory.mktemp("worker"), url, *work, worker_processes=1)
            for _ in range(2)
        ]
        for process in [*workers, *apis]:
            stack.enter_context(process)
        eventually(lambda: apis[0].client.get("/readyz").json()["workers"] == 2)
        key = command(url, "keys", "create", "admin", "--role", "admin").stdout.strip()
        for api in apis:
            eventually(lambda api=api: api.client.get("/v1/fits").status_code == 401)
            api.client.headers["Authorization"] = f"Bearer {key}"
        yield apis


@pytest.fixture(scope="module")
def projection(cluster):
    run = start_bootstrap(cluster[0].client)
    return run | {"rows": numbers(cluster[1].client, run)}


def test_two_workers_give_the_numbers_of_one(projection, client, thai_fit):
    assert projection["rows"] == numbers(client, start_bootstrap(client, thai_fit("male")))


def test_a_new_basis_version_reaches_the_other_process(cluster, projection):
    first, second = (api.client for api in cluster)

    def publish(interest):
        basis = {"name": "shared", "mortality": {"male": projection["id"]}, "interest": interest}
        assert first.post("/v1/bases", json=basis).status_code == 201

    def premium(client, basis):
        quote = {"basis": basis, "product": "whole_life", "sex": "male", "age": 40}
        return float(client.get("/v1/premium", params=quote).text)

    publish(0.02)
    before = premium(second, "shared")
    publish(0.04)
    after = premium(first, "shared")
    assert after < before
    eventually(lambda: premium(second, "shared") == after)
    assert premium(second, "shared@1") == before


def test_a_revoked_key_is_refused_by_every_process(cluster):
    url = cluster[0].database_url
    key = {"api_key": command(url, "keys", "create", "sheet", "--role", "quote").stdout.strip()}

    def statuses():
        return {api.client.get("/v1/fits", params=key).status_code for api in cluster}

    eventually(lambda: statuses() == {200})
    command(url, "keys", "revoke", "sheet")
    eventually(lambda: statuses() == {401})
