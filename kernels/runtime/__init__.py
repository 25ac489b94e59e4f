"""Starting, compiling, caching and launching kernels; field memory; the clock."""
