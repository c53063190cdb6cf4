"""Documents for people to read: one description, written as a web page or as a workbook."""
