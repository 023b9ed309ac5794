"""What every layer uses: errors, files, array types, kernels and random streams."""
