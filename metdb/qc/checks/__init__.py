"""The checks: plain functions of arrays of times and values, with no access to the archive.

A general check takes its thresholds as an argument, and the catalogue gives them for each variable.
A check that rests on one variable's physics keeps its constants in its own module.
"""
