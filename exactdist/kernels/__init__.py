"""Compiled loops: integers and arrays in, numbers out. No kernel knows a test by name."""
