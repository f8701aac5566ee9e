"""The figures of all the documents."""
