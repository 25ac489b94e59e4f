"""In a clone, this package is the folder of that name at the top. Installing puts that folder here."""

import os

__path__ = [os.path.realpath(os.path.join(__path__[0], "..", "..", "kernels"))]
