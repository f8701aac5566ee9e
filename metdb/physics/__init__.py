"""Boundary-layer physics, as plain functions of arrays.

Missing is NaN, and it carries through to every result that depends on it.
Section numbers are those of EPA Victoria publication 1550.
"""
