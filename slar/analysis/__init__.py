"""A run's results: its record and history, and the fits and errors that follow from them."""

from slar import release_2

__path__.append(release_2.FOLDER)
