"""Studies: expand a sweep, name its runs, make them, and tabulate them.

Each of these imports only from those before it: definition, execution, tables, messages and
housekeeping. All share the files of this folder, which name the runs and their places.
"""

from slar import release_1, release_2

__path__.extend([release_1.FOLDER, release_2.FOLDER])
