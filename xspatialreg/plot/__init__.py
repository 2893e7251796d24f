"""The toolkit for figures. Its modules import matplotlib, so they are loaded on first use."""
