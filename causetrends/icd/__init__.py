"""Cause lists, cause groups and harmonising across ICD revisions."""
