"""Files of named arrays that do not say which of them are axes: HDF5, MATLAB and NumPy."""
