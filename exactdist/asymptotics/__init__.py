"""The limit laws: the classical approximations that the exact laws are compared with."""
