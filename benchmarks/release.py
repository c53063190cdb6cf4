"""The first release's source, out of git's history, to be rerun as a baseline."""

import io
import subprocess
import tarfile

import pytest

from tests.data import ROOT

FIRST_RELEASE = "0996b21"


def unpack(folder):
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the commit {FIRST_RELEASE} in git's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
