"""Steady and heat: each gives the loop its operator, residual and index set."""
