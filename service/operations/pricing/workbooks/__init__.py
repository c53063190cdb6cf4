"""Workbooks that Lifecast writes."""
