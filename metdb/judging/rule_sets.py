"""Finds the rule set that a site names."""

from metdb.schema.rules import RuleSet, rule_set
from metdb.site import Site


def rules_of(site: Site) -> RuleSet:
    return rule_set(site.rules)
