from concurrent.futures import ThreadPoolExecutor

import pytest

from models_store.migrate import migrate
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.errors import ConflictError, NotFoundError
from service.operations.core.shapes import Answer, Listing, Stored
from service.settings import Settings


@pytest.fixture
def context(database_url):
    opened = Context.open(Settings(database_url=database_url))
    migrate(opened.engine)
    yield opened
    opened.engine.dispose()


def save(context, kind="dataset", **fields):
    return records.save(context, kind, result=Answer(), **fields)


def test_pages_hold_each_record_once_newest_first_while_more_arrive(context):
    saved = [save(context).id for _ in range(5)]
    seen, cursor = [], None
    for _ in range(3):
        page = records.page(context, "dataset", Listing(limit=2, cursor=cursor), Stored)
        seen += [item.id for item in page.items]
        cursor = page.next_cursor
        save(context)
    assert (seen, cursor) == (saved[::-1], None)


def test_an_input_cannot_be_deleted_before_what_was_made_from_it(context):
    dataset = save(context)
    fit = save(context, "fit", inputs=[dataset.id])
    with pytest.raises(ConflictError, match=fit.id):
        records.delete(context, dataset.id, "dataset")
    records.delete(context, fit.id, "fit")
    records.delete(context, dataset.id, "dataset")
    with pytest.raises(NotFoundError):
        records.find(context, dataset.id, "dataset")


def test_nothing_is_stored_on_an_input_that_has_just_been_deleted(context):
    dataset = save(context)
    records.delete(context, dataset.id, "dataset")
    with pytest.raises(NotFoundError, match=dataset.id):
        save(context, "fit", inputs=[dataset.id])
    assert records.page(context, "fit", Listing(), Stored).items == []


def test_versions_published_at_once_are_numbered_without_gap_or_repeat(context):
    with ThreadPoolExecutor(8) as threads:
        saved = threads.map(lambda _: save(context, "basis", name="ไทย", versioned=True), range(8))
        assert sorted(record.version for record in saved) == list(range(1, 9))
    assert records.load_version(context, "basis", "ไทย").version == 8
