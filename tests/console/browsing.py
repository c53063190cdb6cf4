"""Real Chromium, cut off from everything but the server under test."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.servers import program

LAPTOP = {"width": 1366, "height": 800}
PHONE = {"width": 375, "height": 740}
PATIENCE = 90_000

expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium():
    path = program("chromium")
    offline = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=offline)


@contextmanager
def visitor(browser, url):
    """A new tab. A script error, a breach of the page's policy or a call elsewhere fails it."""
    permissions = ["clipboard-read", "clipboard-write"]
    faults = []

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith((url, "data:")):
            faults.append(f"called {request.url}")

    def on_message(message):
        # Chromium logs each of the API's refusals, which are no fault of the page.
        is_refusal = "status of 4" in message.text and "/v1/" in message.location["url"]
        if message.type == "error" and not is_refusal:
            faults.append(f"{page.url}: {message.text}")

    with browser.new_context(base_url=url, viewport=LAPTOP, permissions=permissions) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.on("request", on_request)
        page.on("console", on_message)
        page.on("pageerror", lambda error: faults.append(error.stack))
        yield page
    assert not faults, faults


def visit(page, place):
    """Open one of the console's pages, and wait until all of it is there."""
    page.goto(f"/#/{place}")
    settle(page)


def settle(page):
    page.evaluate("() => new Promise(requestAnimationFrame)")
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def field(page, label):
    return page.get_by_label(label, exact=True).filter(visible=True)


def fill_in(page, values):
    """Type or choose each value in the field of that label, unfolding groups as needed."""
    for label, value in values.items():
        for summary in page.locator("form details:not([open], [hidden]) > summary").all()[::-1]:
            summary.click()
        control = field(page, label)
        if control.evaluate("node => node.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(str(value))


def press(page, name):
    """Use the page's button or link of that name, and not a tab or a step of the job."""
    main = page.get_by_role("main")
    button, link = (main.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
    button.or_(link).and_(main.locator(":not(nav *)")).first.click()
    settle(page)


def shown_id(page, kind):
    """Wait for the page of a record of that kind, and give its id."""
    page.wait_for_url(f"**/{kind}_*")
    return page.url.rpartition("/")[2]


def traces(page, title):
    """What Plotly has drawn in a figure, by name. Of a band's two edges, the upper one."""
    plot = page.get_by_role("figure", name=title).locator("lifecast-plot")
    expect(plot.locator(".main-svg").first).to_be_visible()
    return {trace.get("name"): trace for trace in plot.evaluate("plot => plot.data")}


def cells(page, label):
    """A table's rows as lists of text."""
    rows = page.get_by_role("group", name=label, exact=True).locator("tbody tr")
    expect(rows.first).to_be_visible()
    return [text.split("\t") for text in rows.all_inner_texts()]


def drop(page, filename, content):
    """Drop a file on the page's drop zone, as from a file manager."""
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [filename, list(content)],
    )
    page.get_by_text("Drop a file here").dispatch_event("drop", {"dataTransfer": transfer})


def copied(page, name):
    press(page, f"Copy the {name}")
    return page.evaluate("navigator.clipboard.readText()")


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value
