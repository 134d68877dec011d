"""What a solve returns: evaluation, HDF5, export, plots."""
