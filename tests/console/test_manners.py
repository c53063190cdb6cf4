"""Errors, users' text, the keyboard, and the fit of every page to its screen."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.browsing import (
    LAPTOP,
    PHONE,
    drop,
    field,
    fill_in,
    press,
    settle,
    shown_id,
    traces,
    visit,
)
from tests.data import EXAMPLES, THAILAND
from tests.illness import stored_counts, stored_model
from tests.pricing import publish, table_id
from tests.servers import finished

pytestmark = pytest.mark.thorough

NAME = "ตารางมรณะ <script>alert(1)</script> <img src=x> &amp; <b>bold</b>"
GROUPS = [
    ("0", 9, 900),
    ("1-4", 0, 4000),
    ("5-9", 2, 5000),
    ("10+", 400, 50_000),
    ("unknown", 5, 0),
]


@pytest.fixture(scope="module")
def named(client, thai_projection):
    """The console's place of one record of each kind, most of them with an awkward name."""

    def stored(path, **arguments):
        response = client.post(f"/v1/{path}", **arguments)
        assert response.is_success, response.text
        return f"{path}/{response.json()['id']}"

    def run(path, **request):
        return f"{path}/{finished(client, f'/v1/{path}', name=NAME, **request)['id']}"

    dataset = stored("datasets", files={"file": THAILAND.read_bytes()}, data={"name": NAME})
    window = {"dataset_id": dataset.partition("/")[2], "sex": "female", "ages": [60, 89]}
    fit, transform = run("fits", model="m7", **window), run("fits", model="wang", **window)
    projection_id, models = thai_projection("male"), [{"model": "cbd", "label": NAME}]
    expert = {"values": [{"year": 2020, "e": 72}, {"year": 2030, "e": 75}]}
    policy = {"product": "whole_life", "age": 40, "mortality_id": projection_id, "interest": 0.03}
    rates = [{"age": age, "q": age / 1000} for age in range(30, 70)]
    basis = {"name": "<b>ไทย", "mortality": {"male": projection_id}, "interest": 0.03}
    groups = [
        {"year": year, "age": age, "sex": "male", "deaths": deaths, "exposure": exposure}
        for year in (2000, 2001)
        for age, deaths, exposure in GROUPS
    ]
    grouped = stored("datasets", json={"name": NAME, "rows": groups})
    steps = [{"step": "spread_unknown_ages"}]
    prepared = client.post(f"/v1/{grouped}/preparations", json={"steps": steps}).json()
    members = {"file": (EXAMPLES / "invented_term_policies.csv").read_bytes()}
    book = stored("books", files=members, data={"name": NAME})
    of_book = {"book_id": book.partition("/")[2]}
    study = run("studies", **of_book, period=["2015-01-01", "2024-12-31"])
    improvement = {"base_year": 2010, "rate": 0.01}
    publish(client, name="both", mortality={"total": projection_id}, interest=0.03)
    return [
        dataset,
        fit,
        transform,
        run("backtests", models=models, simulations=50, origins=[2006], **window),
        run("comparisons", models=["cbd", "apc", "wang"], **window),
        run("projections", fit_id=fit.partition("/")[2], simulations=0, horizon=5),
        run("portfolios", projection_id=projection_id, dataset_id=window["dataset_id"]),
        run("target-projections", standard_id=projection_id, years=[2020, 2030], expert=expert),
        stored("tables", json={"name": NAME, "rows": rates}),
        stored("quotes", json={"name": NAME, "record": True, "reserves": True, **policy}),
        stored("bases", json=basis),
        grouped,
        f"datasets/{prepared['id']}",
        f"illness-models/{stored_model(client, 'male')['id']}",
        f"datasets/{stored_counts(client)}",
        book,
        study,
        run("graduations", study_id=study.partition("/")[2], sex="total", select_period=2),
        run("valuations", **of_book, basis="both", valuation_date="2024-12-31"),
        run("forecasts", dataset_id=window["dataset_id"], ages=[50, 89], simulations=50),
        stored("scales", json={"name": NAME, "rows": [{"age": "0+", "rate": 0.01}]}),
        stored(
            "adjustments",
            json={"name": NAME, "mortality_id": projection_id, "improvement": improvement},
        ),
        stored("adjustments", json={"mortality_id": table_id(client), "multiplier": 0.8}),
        stored("bases", json=basis | {"interest": 0.04}),
    ]


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_every_page_is_whole_and_fits_its_screen(page, named, screen):
    lists = sorted({place.partition("/")[0] for place in named})
    forms = [f"{path}/new" for path in lists if not path.startswith(("port", "quotes", "target"))]
    page.set_viewport_size(screen)
    areas = ["", "data", "mortality", "refresh", "batch", "rate-card?ages=30-40&terms=10"]
    for place in [*areas, "quote?age=40&term=10", *lists, *forms, *named]:
        visit(page, place)
        assert page.get_by_role("alert").all_inner_texts() == [], place
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"], place
        assert not re.search(r"undefined|NaN|\[object", page.inner_text("main")), place
        assert page.locator("main :is(script, img, b)").count() == 0, place


def test_a_name_is_shown_as_it_was_written(page, named):
    dataset, fit, _, backtest, *_ = named
    visit(page, fit)
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page).to_have_title(f"{NAME} · Lifecast")
    expect(page.get_by_role("navigation", name="Made from").get_by_role("link")).to_have_text(NAME)
    visit(page, f"fits/new?dataset_id={dataset.partition('/')[2]}")
    expect(field(page, "Dataset").locator(":checked")).to_contain_text(NAME)
    visit(page, backtest)
    expect(page.locator(".legendtext").first).to_have_text(NAME)


def test_a_bad_file_is_refused_beside_the_drop_zone_with_its_row(page):
    visit(page, "datasets/new")
    drop(page, "bad.csv", b"year,age,sex,deaths,exposure\n2000,0,male,5,100\n2000,1,male,5,-35\n")
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"[Rr]ow 3.*-35"))
    expect(page.get_by_role("heading", level=1)).to_have_text("New dataset")


@pytest.mark.parametrize(
    ("place", "button", "label", "text", "said"),
    [
        ("fits/new", "Start the fit", "Ages", "old", "not a range"),
        ("fits/new", "Start the fit", "Ages", "89-60", "first, last"),
        ("fits/new", "Start the fit", "Years", "1900-1950", "1997"),
        ("projections/new", "Start the projection", "Seed", "-1", "greater than or equal to 0"),
        ("quote", "Quote", "Premium term", "30", "longer than the cover"),
    ],
)
def test_a_refusal_is_shown_at_its_field(
    page, named, thai_dataset, place, button, label, text, said
):
    visit(page, f"{place}?dataset_id={thai_dataset}")
    fill_in(page, {label: text})
    press(page, button)
    expect(field(page, label)).to_have_accessible_description(re.compile(said))
    expect(field(page, label)).to_be_focused()
    expect(field(page, label)).to_have_value(text)


@pytest.mark.parametrize(
    ("place", "said"), [("fits/fit_0123456789abcdef", "There is no fit"), ("nowhere", "no page")]
)
def test_a_wrong_address_says_so(page, place, said):
    visit(page, place)
    expect(page.get_by_role("alert")).to_contain_text(said)


def tab_to(page, target):
    settle(page)
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    pytest.fail(f"Tab never reaches {target}")


def test_the_keyboard_alone_leads_from_a_file_to_a_quote(page):
    def enter(role, name):
        tab_to(page, page.get_by_role("main").get_by_role(role, name=name, exact=True))
        page.keyboard.press("Enter")

    visit(page, "")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_be_focused()
    enter("link", re.compile("^Forecast a country"))
    with page.expect_file_chooser() as chooser:
        tab_to(page, page.locator("input[type=file]"))
        page.keyboard.press("Space")
    chooser.value.set_files(THAILAND)
    shown_id(page, "dataset")
    enter("link", "Fit a model")
    tab_to(page, field(page, "Model"))
    page.keyboard.type("Lee")
    enter("button", "Start the fit")
    expect(page.get_by_role("heading", level=1)).to_contain_text("male, Lee-Carter")
    enter("link", "Project")
    tab_to(page, field(page, "Simulations"))
    page.keyboard.type("50\n")
    assert "95%" in traces(page, "Death rate at age 65")
    enter("link", "Quote on it")
    enter("button", "Quote")
    expect(page.get_by_label("Premiums", exact=True)).to_contain_text("95%: ")


def test_the_menu_opens_on_a_phone(page):
    page.set_viewport_size(PHONE)
    visit(page, "")
    link = page.get_by_role("navigation", name="Console").get_by_role("link", name="Bases")
    expect(link).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    link.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Bases")
    expect(link).to_be_hidden()


def test_a_chart_that_is_folded_away_keeps_no_one_waiting_and_is_drawn_when_opened(page):
    visit(page, "datasets/new")
    busy = page.evaluate(
        """async () => {
          const { chart } = await import("/console/parts/chart.js");
          const { folded } = await import("/console/parts/layout.js");
          const axes = { x: { title: "Age" }, y: { title: "Rate" } };
          const figure = (title) => chart(title, [{ name: "m", x: [1, 2], y: [3, 4] }], axes);
          const parts = [figure("Shown"), folded("More", figure("Folded"))];
          document.querySelector("main").append(...parts);
          return parts.map((part) => part.querySelector("lifecast-plot").ariaBusy);
        }"""
    )
    assert busy == ["true", None]
    page.get_by_text("More", exact=True).click()
    assert traces(page, "Folded")["m"]["y"] == [3, 4]
