"""The list of variants that the wheel carries as PTX. TPR_SNAPSHOTS=update writes it anew."""

import os

import pytest
from on_emulator import run

from tpr.kernels.runtime.direct import manifest
from tpr.kernels.runtime.direct.variants import name_of

pytestmark = pytest.mark.kernels
LAUNCHED = """
import contextlib
from tpr.kernels.runtime.direct import manifest, variants
from tpr.running.examples import examples
gpu = tpr.core.device.backend("cuda", retest=True)
tpr.init("cuda")
for example in (each for group in examples() for each in group):
    if example.keywords.get("method", "waves") == "waves":
        with contextlib.suppress(tpr.NoAnswerError):
            example()
for kernel, *variant in gpu._programs:
    print(variants.name_of(kernel, variant), manifest.line_for(kernel, variant))
"""


@pytest.mark.emulated
def test_the_list_has_what_the_examples_launch():
    names, lines = zip(*(each.split(" ", 1) for each in run(LAUNCHED, interleave=0)), strict=True)
    if os.environ.get("TPR_SNAPSHOTS") == "update":
        manifest.PATH.write_text("\n".join(sorted(lines)) + "\n")
    assert manifest.PATH.read_text().splitlines() == sorted(lines)
    assert {name_of(*each) for each in manifest.variants()} == set(names)
