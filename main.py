"""Run tpr from a checkout: `python main.py [PATH]`, or `python main.py TASK FILE...`."""

import sys

if __name__ == "__main__":
    sys.argv[0] = "tpr"
    try:
        from tpr.__main__ import run_and_exit
    except ModuleNotFoundError as missing:
        sys.exit(f"tpr needs {missing.name}. Run `make setup`, then use .venv/bin/python; see README.md.")
    run_and_exit()
