"""Times whole processes. It imports nothing large, since a child inherits its parent's peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median


class Stopwatch:
    def __init__(self, folder):
        self.folder = folder
        self.samples = {}

    def run(self, *command, job=None):
        """Runs one process and returns its output. With `job`, its seconds and megabytes are a sample."""
        output, seconds, megabytes = self.measure(*command)
        if job:
            self.add(job, seconds, megabytes)
        return output

    def measure(self, *command):
        environment = os.environ | {"INDEXLEDGER_DB": "bench.db"}
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            words = [str(word) for word in command]
            process = subprocess.Popen(words, cwd=self.folder, env=environment, stdout=output, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode:
                sys.exit(f"{' '.join(words)} failed:\n{errors.read()}")
            return output.read(), seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6

    def add(self, job, seconds, megabytes):
        self.samples.setdefault(job, []).append((seconds, megabytes))
        print(f"  {job}: {seconds:.2f} s, {megabytes:,.0f} MB", file=sys.stderr)

    def seconds(self, job):
        return median(seconds for seconds, _ in self.samples[job])

    def megabytes(self, job):
        return max(megabytes for _, megabytes in self.samples[job])
