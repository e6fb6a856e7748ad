"""What several test modules share: paths, data for any method, and a project to run Snakemake in."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks import measuring
from pipeline.analysis.chain import Analysis
from pipeline.evaluation.recording import fit_records
from pipeline.simulation.simulator import Simulator

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "OPENBLAS_NUM_THREADS": "1"}


def reference(name):
    return pd.read_csv(REFERENCE / "data" / f"{name}.csv")


class Arrays(dict):
    """Simulated data as bare arrays by name; `simulated` has them as the package does."""

    def __init__(self, simulated):
        observed, truth = simulated.observed, simulated.truth
        arrays = vars(observed.sample()) | {"clean_x": simulated.undamaged.x, "outlying": simulated.outlying}
        arrays |= {name: values for name, values in vars(truth).items() if values is not None}
        super().__init__({name: values for name, values in arrays.items() if isinstance(values, np.ndarray)})
        self.simulated = simulated


class scenario:
    """From the keys of a config's `inject`, `formula` and `generate`."""

    def __init__(self, inject=None, **given):
        self.scenario = measuring.scenario(inject, **given)

    def simulate(self, seed, start, stop):
        return Simulator(self.scenario, seed).draw(start, stop)

    def draw(self, seed, start, stop):
        return Arrays(self.simulate(seed, start, stop))


def records(name, data, **options):
    """Of a method on what `scenario` drew or simulated."""
    return fit_records(Analysis.of(name, options), getattr(data, "simulated", data))


def beyond_the_disk(folder):
    """A config whose simulated data would fill the free disk twice, and whose estimates are small."""
    replications = 2 * shutil.disk_usage(folder).free // (8 * 100_000 * 3)
    study = {"generate": {"model": "linear", "n": 100_000}, "methods": ["ols"]}
    return {"replications": replications, "studies": {"large": study}}


@dataclass
class Run:
    code: int
    text: str
    """What the terminal showed."""
    log: str
    """Snakemake's own log file, which tells of every job."""

    @property
    def jobs(self):
        """How many jobs of each rule finished."""
        return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", self.log))

    @property
    def fitted(self):
        return sorted(re.findall(r"^Job \d+: ([\w-]+), shard .*: estimate (\w+)-", self.log, re.MULTILINE))


class Project:
    """A working directory for the workflow of this checkout, or of a copy at `root`."""

    def __init__(self, folder, config=None, root=ROOT):
        self.folder, self.root = Path(folder), root
        self.folder.mkdir(parents=True, exist_ok=True)
        if config:
            self.configure(config)

    def configure(self, config):
        (self.folder / "config").mkdir(exist_ok=True)
        (self.folder / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")

    def command(self, *arguments, cores=2):
        return [str(BIN / "snakemake"), "-s", str(self.root / "Snakefile"), *arguments, "--cores", str(cores)]

    def run(self, *arguments, cores=2, succeeds=True, **popen):
        earlier = self.logs()
        done = subprocess.run(
            self.command(*arguments, cores=cores),
            **{"cwd": self.folder, "env": ENVIRONMENT, "capture_output": True, "text": True, "timeout": 600} | popen,
        )
        run = Run(done.returncode, done.stdout + done.stderr, "".join(log.read_text() for log in self.logs() - earlier))
        assert (run.code == 0) == succeeds, run.text[-4000:] + self._tracebacks()
        return run

    def logs(self):
        return set(self.folder.glob(".snakemake/log/*.log"))

    def summarise(self, *arguments, **options):
        """Run up to the measures, which spares the time of the figures."""
        return self.run("--until", "aggregate", *arguments, **options)

    def _tracebacks(self):
        texts = (log.read_text() for log in self.folder.glob("logs/**/*.log"))
        return "".join(text[-3000:] for text in texts if "Traceback" in text)

    def measures(self, study):
        """The newest summary's measures, to the last bit."""
        files = self.folder.glob(f"results/studies/{study}/summary-*/scenarios.jsonl")
        return max(files, key=lambda path: path.stat().st_mtime).read_text()

    def table(self, study):
        return pd.read_csv(self.folder / f"reports/tables/{study}.csv")

    def tables(self):
        files = (self.folder / "reports/tables").rglob("*.*")
        return {path.relative_to(self.folder): path.read_bytes() for path in files}

    def page(self):
        return (self.folder / "reports/report.html").read_text(encoding="utf-8")

    def shell(self, command):
        return subprocess.run(command, shell=True, cwd=self.folder, env=ENVIRONMENT, capture_output=True, text=True)
