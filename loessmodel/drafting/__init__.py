"""Drafting a project file from the files in a folder."""
