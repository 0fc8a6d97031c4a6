"""Figures: runs and studies in, matplotlib figures and their numbers out."""

from slar import release_1

__path__.append(release_1.FOLDER)
