"""One JSON object a line, on standard error, for Lifecast and its libraries alike."""

import json
import logging
import sys
import traceback
from contextlib import suppress
from datetime import UTC, datetime


def write(level: str, message: str, **fields: object) -> None:
    """Write one line. Requests call this directly: `logging` would double a quote's cost."""
    line = {"time": datetime.now(UTC).isoformat(), "level": level, "message": message, **fields}
    # A full disk under the log must not fail the request that is being logged.
    with suppress(OSError):
        sys.stderr.write(json.dumps(line) + "\n")


class _JsonHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        fields = {"logger": record.name, **getattr(record, "fields", {})}
        if record.exc_info:
            fields["exception"] = "".join(traceback.format_exception(*record.exc_info))
        write(record.levelname.lower(), record.getMessage(), **fields)


def configure(level: str) -> None:
    """Libraries report only warnings and errors, unless the level is `debug`."""
    ours = logging.getLevelNamesMapping()[level.upper()]
    theirs = ours if level == "debug" else max(ours, logging.WARNING)
    logging.basicConfig(level=theirs, handlers=[_JsonHandler()], force=True)
    logging.getLogger("service").setLevel(ours)
    logging.captureWarnings(True)
    # DBOS adds a plain-text handler of its own to a logger that has none.
    dbos = logging.getLogger("dbos")
    dbos.handlers, dbos.propagate = [_JsonHandler(theirs)], False
