"""ITCAAN beside the same model in TMB."""
