"""What the workflow folders of release 1 need. Nothing else may use this package.

Their rules reach into private modules. Those that have since gone are the files of this folder,
which `slar.study` and `slar.figures` search after their own. These names are still in place; if
one moves, leave a file here for it:

    slar.errors               SettingsError
    slar.figures.captions     caption
    slar.study.identity       analysis_files, package_files
    slar.tensor.threads       usable_cores

tests/release_1 runs such a folder, and so also pins what its rules use of these objects.
"""

__all__ = ["FOLDER"]

(FOLDER,) = __path__
