"""Where the rules and the example data are: inside an installed package, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
WORKFLOW = ROOT / "workflow" / "rules" / "all.smk"
