"""Other people's files with known answers. They live beside the checkout, in ../shared/graphs."""

import json
import math

import pytest
from support import SHARED, records

MANIFEST = json.loads((SHARED / "manifest.json").read_text()) if SHARED.is_dir() else []


@pytest.mark.kernels
@pytest.mark.skipif(not MANIFEST, reason="../shared/graphs is absent")
@pytest.mark.parametrize("entry", MANIFEST, ids=[entry["file"] for entry in MANIFEST])
def test_known_answer(entry, arch, pytestconfig):
    path, expected = SHARED / entry["file"], dict(entry["expected"])
    most_bytes = 30_000 if arch == "vulkan" else 300_000 if pytestconfig.getoption("--emulate") else math.inf
    if path.stat().st_size >= most_bytes:
        pytest.skip("too large for a GPU in software")
    options = [f"--{name}={value}" for name, value in entry["args"].items()]
    status, (record,) = records(entry["task"], path, *options, "--verify", "--arch", arch)
    assert status == expected.pop("exit", 0)
    if status != 2:
        assert record["verified"]
        assert record["arch"] == arch
        assert {key: record["result"][key] for key in expected} == pytest.approx(expected, rel=1e-12)
