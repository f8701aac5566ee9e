"""Turns a site file into metfiles. `pipeline` has the steps in order."""
