"""Builds the manual as a site in build/manual: python -m docs.tools"""
