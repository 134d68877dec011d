"""Polygons and mesh files to a tagged coarse mesh; functions on its refinements."""
