"""Filters, sorts and pages the events of a query."""
