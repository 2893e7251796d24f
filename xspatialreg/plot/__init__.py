"""Fits as figures. The modules import matplotlib, so the accessor loads them on first use."""
