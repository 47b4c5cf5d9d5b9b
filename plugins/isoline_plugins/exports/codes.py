"""Coding systems, and the IEEE 11073 codes of leads. A finding's code is in its `Kind`."""

LOINC, MDC = "http://loinc.org", "urn:iso:std:iso:11073:10101"
UCUM = "http://unitsofmeasure.org"
OWN = "urn:isoline"

LEADS = {"I": "131329", "II": "131330", "III": "131389", "V5": "131335"}
