"""A study of a million policies over ten years, beside R's survival::pyears and pandas."""

import shutil
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.measure import Figure, cost, cpu_seconds, speed_up
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.exposure import count_days
from service.actuarial.experience.studies.records import Rules, observe, reasons_left_out
from service.examples.invent import term_policies
from service.formats.books.options import BookOptions
from service.formats.books.reading import read_book
from service.formats.upload import ReadingLimits, Upload
from service.formats.writing import to_csv
from tests.pricing import table_id
from tests.servers import Server, finished

PERIOD = ("2015-01-01", "2024-12-31")
DATES = ["date_of_birth", "issue_date", "exit_date"]
MILLION = 1_000_000
MOST_MEGABYTES = 700


def policies(count, spelling="%Y-%m-%d"):
    """The columns that a study needs, so that pandas parses no more than Lifecast uses."""
    columns = term_policies(count)
    for name in DATES:
        codes, days = pd.factorize(columns[name])
        columns[name] = pd.to_datetime(days).strftime(spelling).fillna("").to_numpy()[codes]
    return to_csv(
        {name: columns[name] for name in ("policy_id", "sex", "smoker", *DATES, "status", "amount")}
    )


def cells(book):
    rules = Rules(tuple(map(date.fromisoformat, PERIOD)))
    observed = observe(book, rules, reasons_left_out(book, rules, {}))
    groups = (2 * book.texts["sex"].codes + book.texts["smoker"].codes)[observed.index]
    return Cells.joined(count_days(observed, groups)).by("group", "age", "year", "policy_year")


def beside_pyears(path):
    limits = ReadingLimits(MILLION, 2**30)
    book = read_book(Upload("", path.read_bytes()), BookOptions(keep="smoker"), limits).book
    theirs, ours = None, cells(book)
    if shutil.which("Rscript"):
        script = Path(__file__).with_name("pyears.R")
        said = subprocess.check_output(["Rscript", script, path, *PERIOD], text=True)
        theirs, years, deaths = map(float, said.split())
        assert abs(ours["days"].sum() / 365.25 / years - 1) < 1e-9
        assert ours["deaths"].sum() == deaths
    name = "Cells of 1,000,000 policies, by lives and amounts (pyears)"
    return speed_up(name, cpu_seconds(lambda: cells(book), 5), theirs, 15)


def through_http(content, runs=3):
    """The seconds on the clock and of CPU, and the bytes at rest and at the peak, of a service."""
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        client = server.client
        request = {"period": PERIOD, "expected": {"total": table_id(client)}}

        def work(content):
            before = time.perf_counter(), server.cpu_seconds
            book = client.post("/v1/books?keep=smoker", content=content).raise_for_status().json()
            study = finished(client, "/v1/studies", book_id=book["id"], **request)
            assert study["result"]["actual_over_expected"]
            return time.perf_counter() - before[0], server.cpu_seconds - before[1]

        work(content[:400_000].rpartition(b"\n")[0] + b"\n")
        memory = [server.memory]
        with ThreadPoolExecutor() as threads:
            running = threads.submit(work, content)
            while not running.done():
                memory.append(server.memory)
                time.sleep(0.02)
        running.result()
        times = zip(*(work(content) for _ in range(runs)), strict=True)
        return *map(statistics.median, times), memory[0], max(memory)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "policies.csv"
        path.write_bytes(policies(MILLION))
        yield beside_pyears(path)
        pandas = cpu_seconds(lambda: pd.read_csv(path, parse_dates=DATES), 3)
        clock, cpu, rest, peak = through_http(path.read_bytes())
        path.write_bytes(policies(MILLION, "%d/%m/%Y"))
        day_first = cpu_seconds(lambda: pd.read_csv(path, parse_dates=DATES, dayfirst=True), 1)
        day_first_clock, *_ = through_http(path.read_bytes(), 1)
    name = "From their CSV to actual over expected through HTTP (pandas.read_csv with dates)"
    yield cost(name, clock, pandas, 4)
    yield cost("The same in CPU time", cpu, pandas, 4)
    yield cost("On the clock again, with dates as 31/12/2024", day_first_clock, day_first, 4)
    yield Figure(
        "Peak memory of all the service's processes (at rest)",
        *(f"{each / 1e6:.0f} MB" for each in (peak, rest)),
        target=f"under {MOST_MEGABYTES} MB",
        met=peak < MOST_MEGABYTES * 1e6,
    )
    _, small_cpu, small_rest, small_peak = through_http(policies(MILLION // 10))
    yield cost("CPU time for 1,000,000 policies (100,000)", cpu, small_cpu, 12)
    added = peak - rest, small_peak - small_rest
    ratio = added[0] / added[1]
    shown = *(f"{each / 1e6:.0f} MB" for each in added), f"{ratio:.2f}x"
    yield Figure("Memory added", *shown, "at most 12x", ratio <= 12)
