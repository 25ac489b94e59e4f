"""The CPU backend that runs Taichi's machine code without Taichi's runtime.

A child process has Taichi compile each kernel once (`compiler`, `lowering`). The code is kept (`cache`), and
launched (`backend`) on memory that tpr owns, by threads that tpr owns (`threads`).
"""
