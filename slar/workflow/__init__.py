"""The package's face for Snakemake: rules import `Studies`, and start `python -m slar.workflow`.

Users' folders hold copies of the rules, so both stay as they are in later releases.
"""

from slar.errors import SettingsError
from slar.workflow.studies import Studies

__all__ = ["SettingsError", "Studies"]
