"""One reading layer for every upload: bytes to sheets, sheets to tables, cells to values."""
