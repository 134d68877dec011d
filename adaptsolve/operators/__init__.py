"""Stiffness and mass on the tiling, loads, lifting, block scaling."""
