"""The release, as written into metfiles, manifests and archives."""

VERSION = "0.3.0"
