"""Workers for large jobs, and the compiling of kernels ahead of their use."""
