"""The toolkit for tables."""
