"""Readers of NumPy, MATLAB and HDF5 files."""
