"""Files of named arrays: NumPy, MATLAB and NetCDF."""
