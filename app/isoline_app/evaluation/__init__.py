"""Compares annotations by the rules of ANSI/AAMI EC57: beat by beat, run by run, by episode."""
