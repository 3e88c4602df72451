"""The downloads: CSV, workbook, the record of a run and the HTML report."""
