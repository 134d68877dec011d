"""Adaptive wavelet solver for Poisson and heat problems on polygons."""
