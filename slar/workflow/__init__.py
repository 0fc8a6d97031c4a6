"""The interface to Snakemake: rules import `Studies`, and start `python -m slar.workflow`.

Users' folders hold copies of the rules, so both stay as they are in later releases.
"""

from pathlib import Path

from slar.errors import SettingsError
from slar.workflow.studies import Studies

# A wheel has the workflow under slar/template (see pyproject.toml); a checkout has it at its top.
_TEMPLATE = Path(__file__).parents[1] / "template"
SNAKEFILE = (_TEMPLATE if _TEMPLATE.is_dir() else _TEMPLATE.parents[1]) / "Snakefile"

__all__ = ["SNAKEFILE", "SettingsError", "Studies"]
