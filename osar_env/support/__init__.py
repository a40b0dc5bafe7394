"""Helpers that know nothing of problems: files, labels, pictures, numbers and compiling."""
