"""The output formats, a module for each. Missing-value codes are used only in this package."""
