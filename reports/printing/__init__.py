"""Fills a document's templates, and prints it as a PDF."""
