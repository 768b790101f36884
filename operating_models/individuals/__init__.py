"""The individual-based simulation of a marking study (Martell 2010)."""

from operating_models.individuals.model import Individuals

__all__ = ["Individuals"]
