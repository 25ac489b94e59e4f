"""Looks back on the whole run: no kernel may go untested on an arch that has it."""

import importlib
import os
import pkgutil
import time

import emulator
import pytest
from support import LAUNCHES, launch_notes, skip_for_lack

from tpr import kernels
from tpr.kernels.runtime.launch import Kernel

pytestmark = [pytest.mark.kernels, pytest.mark.last]


def all_kernels():
    modules = (
        importlib.import_module(each.name) for each in pkgutil.walk_packages(kernels.__path__, "tpr.kernels.")
    )
    return {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}


def test_every_kernel_was_launched_on_real_data(arch, pytestconfig):
    options = pytestconfig.option
    if options.keyword or options.file_or_dir or options.markexpr not in ("", "kernels"):
        pytest.skip("only a part of the tests ran")
    expected = {each.name for each in all_kernels() if each.runs_on(arch)}
    if arch != "vulkan":  # Taichi's launcher alone needs kernels to reach a field
        expected = {name for name in expected if not name.startswith("tpr.kernels.runtime.launcher.")}
    assert len(expected) > 30
    deadline = time.monotonic() + 120 * ("PYTEST_XDIST_WORKER" in os.environ)  # the others may not be done
    while (missing := expected - set(os.listdir(launch_notes()))) and time.monotonic() < deadline:
        time.sleep(0.5)
    assert missing == set()


@pytest.mark.emulated
@pytest.mark.parametrize("card", ["sm_86", "sm_90", "sm_120"])
def test_ptxas_assembles_all_that_ran_without_spills(card):
    if not emulator.find_ptxas():
        skip_for_lack("needs ptxas (pip install nvidia-cuda-nvcc-cu12)")
    usage = emulator.assemble(emulator.loaded_modules(), card)
    on_cuda = {each.name for each in all_kernels() if each.runs_on("cuda")}
    ours = {name.replace(".", "_") for name in LAUNCHES if name in on_cuda}
    assert ours <= set(usage)
    assert {name: usage[name] for name in ours if usage[name].spilled_bytes} == {}
