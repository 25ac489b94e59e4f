"""The backend on Taichi's own runtime and launcher: for GPUs, and for a CPU where `direct` does not work."""
