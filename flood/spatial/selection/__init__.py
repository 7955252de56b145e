"""Choosing the terms of a spatial error model."""
