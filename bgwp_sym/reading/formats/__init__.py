"""The header and the rows of a file: CSV and other delimited text, xlsx and xls."""
