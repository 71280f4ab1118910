"""The guard starts a process for each HDF5 file, and the tests read many hundreds."""

import json
import subprocess
import sys

from napari_curvature._io.hdf5 import guard

_SERVER = """
import faulthandler, json, runpy, sys
read_everything = runpy.run_path(sys.argv[1])["read_everything"]
read_everything.__globals__["_SECONDS_PER_STEP"] = 1  # The guard has the last word on a slow file.
for line in sys.stdin:
    read_everything(json.loads(line))
    faulthandler.cancel_dump_traceback_later()
    print(flush=True)
"""


class SharedDryRun:
    """Does the same dry run in one process for all. A file that stops it goes to the guard."""

    def __init__(self):
        self._alone, self._script, self._child = guard._dry_run, guard._DRY_RUN, None

    def __call__(self, path, version):
        if self._child is None:
            command = [sys.executable, "-c", _SERVER, self._script]
            self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._child.stdin.write(f"{json.dumps(path)}\n".encode())
        self._child.stdin.flush()
        if not self._child.stdout.readline():
            self.stop()
            self._alone(path, version)

    def stop(self):
        if self._child is not None:
            child, self._child = self._child, None
            child.communicate()
