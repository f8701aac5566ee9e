"""The `metdb` command: parse, call the API, print. Imports are late, so that help is quick."""
