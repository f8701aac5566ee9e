"""The tests that a rule set can name. A rule that could not be tested does not pass."""
