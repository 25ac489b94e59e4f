"""usage: python -m tests.emulator COMMAND...

Runs the command with the emulator as its CUDA driver. `python` means this interpreter.
Settings come from the environment, as TPR_EMULATOR_SEED=3: see Settings in control.py.
"""

import os
import sys

from . import install, why_unavailable

if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
    sys.exit(__doc__)
if reason := why_unavailable():
    sys.exit(reason)
install()
program = sys.executable if sys.argv[1] == "python" else sys.argv[1]
try:
    os.execvp(program, [program, *sys.argv[2:]])
except OSError as error:
    sys.exit(f"{program}: {error.strerror}")
