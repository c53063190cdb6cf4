"""Write rows as the files that people send, with libraries that the product does not read with."""

import csv
import io

import pandas as pd
import xlwt


def as_text(rows, delimiter=",", encoding="utf-8", newline="\n", quoting=csv.QUOTE_MINIMAL):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=newline, quoting=quoting).writerows(rows)
    return buffer.getvalue().encode(encoding)


def as_workbook(sheets, format="xlsx"):
    """`sheets` maps each name to its rows."""
    buffer = io.BytesIO()
    if format == "xls":
        workbook = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = workbook.add_sheet(name)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    sheet.write(down, across, cell)
        workbook.save(buffer)
        return buffer.getvalue()
    with pd.ExcelWriter(buffer, engine={"xlsx": "openpyxl", "ods": "odf"}[format]) as writer:
        for name, rows in sheets.items():
            width = max(map(len, rows))
            frame = pd.DataFrame(
                [[*row, *[None] * (width - len(row))] for row in rows], dtype=object
            )
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return buffer.getvalue()
