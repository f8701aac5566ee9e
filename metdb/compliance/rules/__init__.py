"""The test functions that a rule set can name.

Each takes a `Submission` or `WrittenHours` and the rule's limits, and yields `Outcome`s. It yields
nothing if the site gives it nothing to test, so that an untested rule is never reported as passed.
"""
