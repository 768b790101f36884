"""Separately assessed stocks as the populations of one operating model."""
