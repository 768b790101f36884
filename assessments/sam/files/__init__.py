"""Lowestoft files and model.cfg, the input of SAM."""
