"""Reads delimited text as people, apps and spreadsheets save it."""
