from tests.jobs.runs import ended, job_of, numbers, start_bootstrap, until_midway
from tests.servers import (
    Server,
    Worker,
    eventually,
    finished,
    fit_thailand,
    is_gone,
    refusal,
    upload_thailand,
)


def test_long_work_answers_202_and_its_job_shows_progress_to_the_end(client, thai_fit):
    answer = client.post("/v1/projections", json={"fit_id": thai_fit("male"), "simulations": 50})
    run = answer.json()
    assert (answer.status_code, run["status"], run["result"]) == (202, "queued", None)
    assert answer.headers["location"] == f"/v1/projections/{run['id']}"
    job = client.get(f"/v1/jobs/{run['job_id']}", params={"wait": 120}).json()
    assert (job["status"], job["progress"], job["run_id"]) == ("succeeded", 1, run["id"])
    assert job["created_at"] <= job["started_at"] <= job["ended_at"]
    assert refusal(client.post(f"/v1/jobs/{job['id']}/cancel"), 409)["code"] == "already_ended"


def test_a_cancelled_job_keeps_nothing_and_frees_the_worker(client, thai_fit, thai_dataset):
    run = start_bootstrap(client, thai_fit("male"), simulations=20_000)
    until_midway(client, run)
    table = f"/v1/projections/{run['id']}/table"
    assert refusal(client.get(table), 409)["code"] == "not_ready"
    assert refusal(client.delete(f"/v1/projections/{run['id']}"), 409)["code"] == "not_ready"
    cancelled = client.post(f"/v1/jobs/{run['job_id']}/cancel").json()
    fit_thailand(client, thai_dataset)
    assert job_of(client, run) == cancelled
    assert (ended(client, run)["status"], ended(client, run)["result"]) == ("cancelled", None)
    assert refusal(client.get(table), 409)["code"] == "no_result"
    assert client.delete(f"/v1/projections/{run['id']}").status_code == 204


def test_a_fit_overtakes_a_long_bootstrap(client, thai_fit, thai_dataset):
    run = start_bootstrap(client, thai_fit("male"), simulations=20_000)
    until_midway(client, run)
    finished(client, "/v1/fits", dataset_id=thai_dataset, sex="male", model="lee_carter")
    assert client.post(f"/v1/jobs/{run['job_id']}/cancel").json()["progress"] < 0.9


def test_sigterm_in_mid_job_loses_nothing_and_more_processes_change_no_digit(
    tmp_path, database_url, undisturbed
):
    with Server(tmp_path, database_url, max_step_attempts=1) as first:
        run = start_bootstrap(first.client)
        until_midway(first.client, run)
        pool = first.pool
    assert first.process.returncode == 0
    eventually(lambda: all(map(is_gone, pool)))
    with Server(tmp_path, database_url, worker_processes=2, max_step_attempts=1) as second:
        assert numbers(second.client, run) == undisturbed


def test_jobs_wait_for_a_worker_and_the_queue_has_a_limit(tmp_path, database_url):
    with Server(tmp_path, database_url, "--no-worker", max_queued_jobs=2) as api:
        fit = {"dataset_id": upload_thailand(api.client), "sex": "male", "model": "lee_carter"}
        *accepted, refused = [api.client.post("/v1/fits?wait=0.1", json=fit) for _ in range(3)]
        assert [answer.json()["status"] for answer in accepted] == ["queued", "queued"]
        assert refusal(refused, 429)["code"] == "too_many_jobs"
        assert refused.headers["retry-after"]
        with Worker(tmp_path, database_url):
            for answer in accepted:
                run = api.client.get(answer.headers["location"], params={"wait": 120}).json()
                assert run["status"] == "succeeded"
