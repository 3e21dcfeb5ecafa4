"""Null hypotheses: each is a set of equally likely outcomes."""
