"""Studies: expand a sweep, name its runs, make them, and tabulate them."""

from slar import release_1

__path__.append(release_1.FOLDER)
