"""Compiles the driver and each module into a cache, which any number of processes may share."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .ptx import UnknownPtxError, parse
from .translate import translate

LIBRARY_NAMES = ("libcuda.so", "libcuda.so.1")

_PACKAGE = Path(__file__).resolve().parent
_NATIVE = _PACKAGE / "native"
_CC = ("cc", "-shared", "-fPIC", "-pipe", "-fno-plt", "-fno-strict-aliasing", "-fwrapv", f"-I{_NATIVE}")
_DRIVER_FLAGS = ("-O2", "-Wall", "-D_GNU_SOURCE", "-fno-semantic-interposition", "-fcf-protection=none")
_MODULE_FLAGS = ("-O1", "-w", "-ffp-contract=off", "-frounding-math", "-fno-math-errno")


def why_unavailable() -> str:
    """Empty if the emulator can be built here."""
    if sys.platform != "linux" or os.uname().machine != "x86_64":
        return "the CUDA emulator needs Linux on x86-64"
    return "" if shutil.which("cc") else "the CUDA emulator needs a C compiler"


def build_driver() -> Path:
    """Returns the folder of this version of the emulator, with the driver in it under both its names."""
    sources = sorted([*_PACKAGE.glob("*.py"), *_NATIVE.iterdir()])
    folder = _cache() / _digest(b"".join(source.read_bytes() for source in sources))
    folder.mkdir(parents=True, exist_ok=True)
    driver, alias = (folder / name for name in LIBRARY_NAMES)
    _compile(driver, *_DRIVER_FLAGS, *_NATIVE.glob("*.c"), "-ldl", "-pthread", f"-Wl,-soname,{driver.name}")
    # A library has one soname. The second is an empty library, through which dlsym finds the first.
    _compile(alias, f"-Wl,-soname,{alias.name},--no-as-needed,-rpath,$ORIGIN", driver)
    return folder


def compiler_command(folder: Path) -> str:
    """What the driver runs for a new module, followed by the name of its PTX file in `folder`."""
    program = (
        "import sys; sys.path.append(sys.argv[1]); "
        f"from {_PACKAGE.name}.build import compile_module; compile_module(*sys.argv[2:])"
    )
    return shlex.join([sys.executable, "-I", "-S", "-c", program, str(_PACKAGE.parent), str(folder)])


def compile_module(folder: str, ptx_name: str) -> None:
    """Beside the PTX, list the library that it became, and then its kernels."""
    ptx = Path(folder, ptx_name)
    try:
        module = parse(ptx.read_text())
        code = translate(module)
    except UnknownPtxError as error:
        sys.exit(f"{ptx}: {error}")
    library = ptx.with_name(f"{_digest(code.encode())}.so")
    _compile(library, *_MODULE_FLAGS, "-xc", "-", "-xnone", ptx.with_name(LIBRARY_NAMES[0]), "-lm", code=code)
    with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as listing:
        print(library, *(each.name for each in module.functions if each.is_kernel), sep="\n", file=listing)
    os.replace(listing.name, ptx.with_suffix(".kernels"))


def _compile(library: Path, *arguments: str | Path, code: str = "") -> None:
    if not library.exists():
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            draft = Path(scratch, library.name)
            subprocess.run([*_CC, "-o", draft, *arguments], input=code, text=True, check=True)
            draft.replace(library)


def _cache() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tpr-emulator")
    return Path(os.environ.get("TPR_EMULATOR_CACHE") or default).resolve()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
