"""Gathers what a build needs from the archive and from the files beside the site file."""
