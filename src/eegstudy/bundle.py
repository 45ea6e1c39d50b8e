"""Where the workflow's own files lie: inside the package in a wheel, beside `src` in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
BUNDLE = _PACKAGE / "bundled" if (_PACKAGE / "bundled" / "Snakefile").exists() else _PACKAGE.parents[1]
SNAKEFILE = str(BUNDLE / "Snakefile")
