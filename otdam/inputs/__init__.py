"""Distributions and random fields. Nothing here knows a dam."""
