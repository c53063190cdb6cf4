"""A bootstrap long enough to be interrupted, and what an undisturbed one gives."""

from tests.servers import eventually, fit_thailand, upload_thailand

BOOTSTRAP = {"uncertainty": "classical", "simulations": 12_000, "horizon": 5, "seed": 7}


def start_bootstrap(client, fit_id=None, **changes):
    fit_id = fit_id or fit_thailand(client, upload_thailand(client))
    answer = client.post("/v1/projections", json={"fit_id": fit_id, **BOOTSTRAP, **changes})
    assert answer.status_code == 202, answer.text
    return answer.json()


def job_of(client, run):
    return client.get(f"/v1/jobs/{run['job_id']}").json()


def until_midway(client, run):
    eventually(lambda: job_of(client, run)["progress"] > 0)
    assert job_of(client, run)["status"] == "running", "it ended before it could be disturbed"


def ended(client, run):
    return client.get(f"/v1/projections/{run['id']}", params={"wait": 120}).json()


def numbers(client, run):
    body = ended(client, run)
    assert body["status"] == "succeeded", body
    return client.get(f"/v1/projections/{run['id']}/table").json()["rows"]
