"""Designs and tables in files. The book's page "Saved files" states the format."""
