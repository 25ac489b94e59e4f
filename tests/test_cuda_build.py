import importlib
import pkgutil
import shutil

import pytest
from support import skip_for_lack

import kernels
from benchmarks import cuda_build
from kernels.runtime.launch import Kernel


@pytest.mark.cpu_only
def test_every_kernel_of_the_cuda_path_assembles(tmp_path):
    if not shutil.which("cc") or not cuda_build.find_ptxas():
        skip_for_lack("needs a C compiler and ptxas (pip install nvidia-cuda-nvcc-cu12)")
    modules = [
        importlib.import_module(each.name) for each in pkgutil.walk_packages(kernels.__path__, "kernels.")
    ]
    everything = {
        each.name for module in modules for each in vars(module).values() if isinstance(each, Kernel)
    }
    built = cuda_build.build(tmp_path)
    assert set(built) == {name for name in everything if not name.startswith(cuda_build.CPU_ONLY)}
    assert all(registers > 0 and spills == 0 for registers, spills in built.values())
