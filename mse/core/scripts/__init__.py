"""Calling a function in a user's R file, or in another program. docs/scripts.md defines the exchange."""
