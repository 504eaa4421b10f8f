"""From the IR to running code: programs, the CPU and CUDA compilers, and one file for each method."""
