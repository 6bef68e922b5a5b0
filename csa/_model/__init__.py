"""Frames, kinds of site and the sums: what the layers hand each other."""
