"""Assesses metdb's own metfiles against a rule set, and audits other people's."""
