"""Kernel sums over whole fields, in far fewer steps than there are pairs of sites."""
