"""The first quote on an adjusted mortality, through a real server, beside one on a projection."""

import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.bench_quotes import used_seconds
from benchmarks.measure import cost
from tests.formats.tables.collection import published
from tests.pricing import quote, table_id
from tests.servers import Server, finished, fit_thailand, upload_thailand

AGES, YEARS = range(20, 80), range(2024, 2028)
COLD_STARTS = 21
POLICY = {"product": "annuity", "interest": 0.03}


def adjustments(client, men, women):
    scale = client.post("/v1/scales", content=published(3610)).json()["id"]
    tmo_08, vbt_2015 = table_id(client, published(2569)), table_id(client, published(3252))
    return {
        "TMO08 improved by a projection": {
            "mortality_id": tmo_08,
            "improvement": {"base_year": 2008, "projection_id": men},
        },
        "2015 VBT at 90% with MP-2020": {
            "mortality_id": vbt_2015,
            "multiplier": 0.9,
            "improvement": {"base_year": 2015, "scale_id": scale},
        },
        "A projection shifted and multiplied": {
            "mortality_id": men,
            "age_shift": -2,
            "multiplier": 0.8,
        },
        "A unisex blend of two projections": {
            "mortality_id": men,
            "blend": {"mortality_id": women, "weight": 0.5},
        },
    }


def new_life_seconds(server, mortality_id):
    """The server's CPU time for each age and year of issue that it has not priced."""
    start = used_seconds(server.process)
    for age, year in product(AGES, YEARS):
        quote(server.client, mortality_id=mortality_id, age=age, issue_year=year, **POLICY)
    return (used_seconds(server.process) - start) / len(AGES) / len(YEARS)


def cold_seconds(server, mortality_id):
    """The wait for a quote when nothing is loaded: a deletion empties the server's cache."""
    waits = []
    for _ in range(COLD_STARTS):
        spare = server.client.post("/v1/tables", content="age,q\n99,1").json()["id"]
        server.client.delete(f"/v1/tables/{spare}").raise_for_status()
        start = time.perf_counter()
        quote(server.client, mortality_id=mortality_id, age=45, issue_year=2026, **POLICY)
        waits.append(time.perf_counter() - start)
    return np.median(waits)


def figures():
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        client = server.client
        dataset = upload_thailand(client)
        men, women = (
            finished(client, "/v1/projections", fit_id=fit_thailand(client, dataset, sex))["id"]
            for sex in ("male", "female")
        )
        adjusted = {
            name: client.post("/v1/adjustments", json=request).json()["id"]
            for name, request in adjustments(client, men, women).items()
        }
        for case, seconds in (("a new life", new_life_seconds), ("nothing loaded", cold_seconds)):
            plain = seconds(server, men)
            for name, mortality_id in adjusted.items():
                name = f"First quote, {case}: {name} (a plain projection)"
                yield cost(name, seconds(server, mortality_id), plain, at_most=2)
