"""The optional libraries behind some formats: loaded when needed, and kept from raising their own errors."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from typing import Any

from tpr.core.errors import TprError
from tpr.formats.source import Origin


def library(module: str, what: str, origin: Origin, package: str = "") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = package or module.partition(".")[0]
        raise origin.error(
            f"{what} needs {package}: install it with `pip install {package}`, "
            "or every optional library with `pip install '.[all]'` in tpr's folder"
        ) from None


@contextlib.contextmanager
def parsing(what: str, origin: Origin) -> Iterator[None]:
    """Libraries raise errors of any class at a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (TprError, MemoryError):
        raise
    except RecursionError:
        raise origin.error(f"the {what} is nested deeper than the limit of a few hundred levels") from None
    except Exception as error:
        raise origin.error(f"this is not valid {what}, or it is cut short ({str(error)[:200]})") from None
