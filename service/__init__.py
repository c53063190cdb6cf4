"""Lifecast: projected life tables with bands, and premiums."""

from importlib.metadata import version

VERSION = version("lifecast")
