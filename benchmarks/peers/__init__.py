"""Finite element codes, each used the way its own documentation teaches."""
