"""What the pickles of release 2 need. Nothing else may use this package.

A pickle names the module of each class. Those of `slar.analysis` and `slar.study` that have since
gone are the files of this folder, which those packages search after their own.
"""

__all__ = ["FOLDER"]

(FOLDER,) = __path__
