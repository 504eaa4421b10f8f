"""One file for each algorithm: its kernels, and the driver that calls them."""
