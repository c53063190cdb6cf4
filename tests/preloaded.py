"""A process that has made Lifecast's imports, which are most of the time that a command takes.

Commands are forked from it. Each is still a process of its own, with its own settings and signals.
"""

import gc
import importlib
import os
import sys

from service.jobs.processes import limit_threads

MODULES = (
    "service.api.app",
    "service.api.server",
    "service.cli.main",
    "service.jobs.worker",
    "pandas",
    "pyarrow.compute",
    "pytest",
    "sqlalchemy.dialects.postgresql.psycopg",
    "statsmodels.tsa.arima.model",
    "xlsxwriter",
)


def lifecast(arguments, variables, folder, output, log):
    from service.cli.main import app

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for path, stream in ((output, sys.stdout), (log, sys.stderr)):
        os.dup2(os.open(path, os.O_WRONLY), stream.fileno())
    app(arguments, prog_name="lifecast")


limit_threads()
gc.disable()
for module in MODULES:
    importlib.import_module(module)
gc.freeze()
gc.enable()
