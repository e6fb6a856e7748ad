"""A stored result comes from the code whose digest it bears."""

import json
import os
import py_compile
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from pipeline import simulate
from pipeline.core import own_code
from pipeline.core.code.planned_code import VARIABLE
from pipeline.planning import launching
from pipeline.planning.cluster_job import plan_of_job
from pipeline.planning.project import Project
from pipeline.simulation.generators.own import own_model
from pipeline.steps import generate, inject
from pipeline.storage.files import as_json
from tests import support

LINEAR = {"model": "linear", "n": 20, "p": 1}
OLD, NEW = "K = 1\n", "K = 5\n"
EDIT = f"pathlib.Path('{{}}').write_text({NEW!r})"
DRAW = "def draw(rng):\n    x = rng.normal(size=9)\n    return dict(x=x, y=x * {}, coef=[0, 1])\n"
REFUSAL = "has changed since this run began. Run again"


class Folder:
    """A project that is planned in this process, as if afresh each time. Its jobs are processes of their own."""

    def __init__(self, path, monkeypatch):
        self.path, self.monkeypatch = path, monkeypatch
        self.search_path = [place for place in sys.path if not Path(place).is_relative_to(path.parent)]
        self.forget()
        self.configure()

    def configure(self, methods=("mine:fit",), generate=LINEAR, **more):
        study = {"generate": generate, "methods": list(methods)}
        support.Project(self.path, {"replications": 5, "studies": {"a": study}} | more)

    def write(self, files):
        for name, text in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_text(text)

    def forget(self):
        for name in list(sys.modules):
            if name.partition(".")[0] in ("mine", "apart", "maker", "helper", "lib"):
                del sys.modules[name]
        for cached in (own_code.load_module, own_code.planned_function, own_model):
            cached.cache_clear()
        self.monkeypatch.setattr(sys, "path", list(self.search_path))

    def plan(self):
        self.forget()
        self.project = Project.load()
        launching.announce(self.project.code)
        self.study = self.project.studies["a"]
        (self.shard,) = self.study.shards()
        return [Path(self.study.estimates_path(self.shard, entry)) for entry in self.study.entries]

    def job(self, step, task, *paths):
        command = [sys.executable, "-P", "-m", "pipeline.steps", step, *map(str, paths)]
        return subprocess.run(command, input=json.dumps(as_json(task)), capture_output=True, text=True)

    @property
    def data(self):
        return [Path("results/studies/a/shards", self.shard.name, name) for name in ("clean.npz", "damaged.npz")]

    def generate(self):
        return self.job("generate", self.shard, self.data[0])

    def estimate(self, position=0):
        if not self.data[1].exists():
            if not self.data[0].exists():
                generate.run(self.shard, self.data[0])
            inject.run(None, self.data[1], self.data[0])
        entry = self.study.entries[position]
        return self.job("estimate", entry.task, self.study.estimates_path(self.shard, entry), *self.data)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(VARIABLE, "")
    folder = Folder(tmp_path, monkeypatch)
    yield folder
    folder.forget()


def method(value="helper.K", top="import helper", inside="pass"):
    return f"import importlib.util, pathlib, sys\n{top}\ndef fit(x, y):\n    {inside}\n    return [0, {value}]\n"


def slope(path):
    (value,) = set(pd.read_parquet(path).coef_x1)
    return value


def assert_refused(job, file, output):
    assert (job.returncode, job.stderr.partition(REFUSAL)[:2]) == (2, (f"stressfit: {file} ", REFUSAL))
    assert not Path(output).exists()
    assert not list(Path("results").rglob("*.partial"))


def edit_unseen_by_bytecode(path, old, new):
    """The file keeps its size and its time, and has bytecode from before."""
    py_compile.compile(path, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    before, text = path.stat(), path.read_text()
    assert old in text and len(old) == len(new)
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


# Edits during a run


def test_an_edit_during_a_run_stops_it_and_leaves_nothing_behind_once_undone(tmp_path):
    study = {"generate": LINEAR | {"model": "maker:draw"}, "methods": ["mine:fit"]}
    project = support.Project(tmp_path, {"replications": 5, "studies": {"a": study}})
    editing = f"import pathlib, sys\nif 'snakemake' not in sys.modules:\n    {EDIT.format('helper.py')}\n"
    (tmp_path / "maker.py").write_text(editing + DRAW.format(1).replace("rng)", "rng, n, p)"))
    (tmp_path / "mine.py").write_text(method())
    (tmp_path / "helper.py").write_text(OLD)
    assert project.summarise(succeeds=False).text.count(f"stressfit: helper.py {REFUSAL}") == 1
    assert not list(tmp_path.rglob("*.parquet"))

    (tmp_path / "helper.py").write_text(OLD)
    assert project.run("--until", "estimate").jobs == {"estimate": 1}
    assert [slope(path) for path in tmp_path.rglob("*.parquet")] == [1]


@pytest.mark.parametrize("edited", [NEW, "K = (", None], ids=["changed", "broken", "deleted"])
def test_a_job_refuses_a_file_that_was_edited_after_the_plan(folder, edited):
    folder.write({"mine.py": method(), "helper.py": OLD})
    (output,) = folder.plan()
    Path("helper.py").unlink()
    if edited:
        folder.write({"helper.py": edited})
    assert_refused(folder.estimate(), "helper.py", output)


@pytest.mark.parametrize("edit", [EDIT.format("helper.py"), "pathlib.Path('helper.py').unlink()"])
def test_an_edit_that_lasts_only_for_the_import_is_refused_and_is_no_failed_fit(folder, edit):
    undo = f"pathlib.Path('helper.py').write_text({OLD!r})"
    inside = f"{edit}\n    try:\n        import helper\n    except BaseException:\n        return [0, 7]"
    folder.write({"mine.py": method(top="", inside=f"{inside}\n    finally:\n        {undo}"), "helper.py": OLD})
    (output,) = folder.plan()
    assert_refused(folder.estimate(), "helper.py", output)
    assert Path("helper.py").read_text() == OLD


def test_an_edit_that_changes_no_digest_stops_no_job(folder):
    folder.write({"mine.py": method(), "helper.py": OLD})
    (output,) = folder.plan()
    folder.write({"mine.py": method() + "def another(x, y): pass\n", "helper.py": f"# A remark\n{OLD}"})
    assert folder.estimate().returncode == 0
    assert slope(output) == 1


def test_a_generator_is_checked_wherever_it_draws(folder):
    folder.configure(["ols"], {"model": "maker:draw"})
    folder.write({"maker.py": "import helper\n" + DRAW.format("helper.K"), "helper.py": OLD})
    (output,) = folder.plan()
    folder.write({"helper.py": NEW})
    assert_refused(folder.generate(), "helper.py", folder.data[0])
    assert_refused(folder.estimate(), "helper.py", output)


def test_an_analysis_of_real_data_is_checked(folder):
    analysis = {"file": str(support.ROOT / "data/cars.csv"), "formula": "distance ~ speed", "methods": ["mine:fit"]}
    folder.configure(["ols"], analyses={"cars": analysis})
    folder.write({"mine.py": method(), "helper.py": OLD})
    folder.plan()
    plan = folder.project.analyses["cars"]
    folder.write({"helper.py": NEW})
    assert_refused(folder.job("analyse", plan.task(), plan.fits_path), "helper.py", plan.fits_path)


def test_a_job_on_a_cluster_names_the_file_that_has_changed_its_plan(folder):
    folder.write({"mine.py": method(), "helper.py": OLD})
    (output,) = folder.plan()
    target = f"estimate:study=a,shard={folder.shard.name},method={output.stem}"
    folder.write({"helper.py": NEW})
    folder.forget()
    with pytest.raises(ValueError, match=f"helper.py {REFUSAL}"):
        plan_of_job(["snakemake", "--target-jobs", target], None, {})


@pytest.fixture
def checkout(folder, monkeypatch):
    """Jobs import this copy of the package."""
    copy = shutil.copytree(support.ROOT / "pipeline", folder.path / "checkout/pipeline")
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    return copy


def test_stressfits_own_code_is_checked_and_its_stale_bytecode_is_not_run(folder, checkout, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    folder.configure(["ols"])
    (output,) = folder.plan()
    source, right, wrong = checkout / "estimators/least_squares/linear.py", "mse = sse / df", "mse = sse * df"
    assert folder.estimate().returncode == 0
    expected = pd.read_parquet(output)
    output.unlink()

    edit_unseen_by_bytecode(source, right, wrong)
    assert_refused(folder.estimate(), source, output)
    edit_unseen_by_bytecode(source, wrong, right)
    assert folder.estimate().returncode == 0
    pd.testing.assert_frame_equal(pd.read_parquet(output), expected)


def test_the_pages_templates_are_checked(folder, checkout):
    folder.configure(["ols"])
    folder.plan()
    template = checkout / "report/templates/report.css"
    template.write_text(template.read_text() + "p {}")
    program = "from pipeline.core.code.job_code import *; watch(); package_text('report/templates/report.css')"
    job = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert f"{template} {REFUSAL}" in job.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")
def test_the_fork_server_keeps_nothing_of_an_edit_that_was_undone(folder, checkout, monkeypatch):
    folder.configure(["ols"])
    folder.plan()
    monkeypatch.setattr(launching, "ROOT", checkout.parent)
    monkeypatch.setattr(launching, "PACKAGE", checkout)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    source = checkout / "simulation/streams.py"
    planned = source.read_text()

    def forked_job():
        command = f"{launching.step_command()} generate {folder.data[0]}"
        task = json.dumps(as_json(folder.shard))
        return subprocess.run(command, shell=True, input=task, capture_output=True, text=True)

    with launching.fork_server():
        source.write_text(planned + "raise SystemExit(9)\n")
        assert_refused(forked_job(), source, folder.data[0])
        source.write_text(planned)
        assert forked_job().returncode == 0


# Stale bytecode


@pytest.mark.parametrize("where", [{}, {"top": "", "inside": "import helper"}], ids=["at the top", "in the fit"])
def test_a_users_stale_bytecode_is_not_run(folder, where):
    folder.write({"mine.py": method(**where), "helper.py": OLD})
    edit_unseen_by_bytecode(folder.path / "helper.py", OLD, NEW)
    table = simulate({"generate": LINEAR, "methods": ["mine:fit"]}, replications=5)
    assert table.query("term == 'x1' and measure == 'mean'").value.tolist() == [5]
    (output,) = folder.plan()
    folder.estimate()
    assert slope(output) == 5


# What a digest follows


@pytest.mark.parametrize(
    ("name", "statement"),
    [
        ("lib.mine", "from . import K"),
        ("lib.inner.mine", "from .. import K"),
        ("lib.mine", ""),
        ("mine", "import lib.util"),
        ("mine", "from lib.inner.util import *"),
    ],
)
def test_an_edit_of_a_packages_init_changes_the_digest(folder, name, statement):
    folder.configure([f"{name}:fit", "apart:fit"])
    folder.write(dict.fromkeys(["lib/__init__.py", "lib/util.py", "lib/inner/__init__.py", "lib/inner/util.py"], OLD))
    folder.write({f"{name.replace('.', '/')}.py": method(1, statement), "apart.py": method(1, "")})
    before = folder.plan()
    folder.write({"lib/__init__.py": NEW})
    assert [new == old for new, old in zip(folder.plan(), before, strict=True)] == [False, True]


@pytest.mark.parametrize(
    ("call", "helper"),
    [
        ("helper.back()", "def back():\n    from mine import other as f\n    return f()\n"),
        ("globals()[helper.NAME]()", "NAME = 'other'"),
    ],
)
def test_a_function_that_is_called_in_a_roundabout_way_counts(folder, call, helper):
    folder.write({"mine.py": method(call) + "def other(): return 1\n", "helper.py": helper})
    before = folder.plan()
    folder.write({"mine.py": method(call) + "def other(): return 2\n"})
    assert folder.plan() != before


BY_PATH = "sys.path.insert(0, 'lib'); import helper"
BY_FILE = (
    "spec = importlib.util.spec_from_file_location('h', 'lib/helper.py'); "
    "helper = importlib.util.module_from_spec(spec); spec.loader.exec_module(helper)"
)


@pytest.mark.parametrize(
    "where",
    [
        {"top": BY_PATH},
        {"top": "", "inside": "helper = importlib.import_module('lib.' + 'helper')"},
        {"top": "", "inside": BY_FILE},
    ],
    ids=["sys.path", "import_module in the fit", "spec_from_file_location in the fit"],
)
def test_a_module_that_no_import_statement_leads_to_is_followed(folder, where):
    folder.configure(["mine:fit", "apart:fit"])
    folder.write({"mine.py": method(**where), "lib/helper.py": OLD, "apart.py": method(1, "")})
    first, apart = folder.plan()
    folder.estimate()
    assert folder.plan() == [first, apart]

    stored = first.rename("aside.parquet")
    edit_unseen_by_bytecode(folder.path / "lib/helper.py", OLD, NEW)
    assert_refused(folder.estimate(), "lib/helper.py", first)

    second, still_apart = folder.plan()
    folder.estimate()
    assert (slope(stored), slope(second), still_apart) == (1, 5, apart)
    assert folder.plan()[0] == second != first

    folder.write({"lib/helper.py": OLD})
    assert folder.plan()[0] == first


def test_what_a_method_reaches_does_not_count_for_the_generator_beside_it(folder):
    folder.configure(generate={"model": "mine:draw"})
    folder.write({"mine.py": method(top="", inside=BY_PATH) + DRAW.format(1), "lib/helper.py": OLD})
    (before,) = folder.plan()
    folder.estimate()
    folder.write({"lib/helper.py": NEW})
    (after,) = folder.plan()
    assert (after.parent, after == before) == (before.parent, False)


def test_what_a_generator_reaches_counts_for_its_data(folder):
    folder.configure(["ols"], {"model": "maker:draw"})
    folder.write({"maker.py": f"import sys; {BY_PATH}\n" + DRAW.format("helper.K"), "lib/helper.py": OLD})
    (before,) = folder.plan()
    folder.generate()
    folder.write({"lib/helper.py": NEW})
    assert folder.plan()[0].parent != before.parent


def test_fits_that_failed_for_want_of_a_module_are_made_again_once_it_is_there(folder):
    folder.write({"mine.py": method(top="", inside=BY_PATH)})
    (before,) = folder.plan()
    folder.estimate()
    assert folder.plan() == [before]
    folder.write({"lib/helper.py": OLD})
    assert before.exists() and folder.plan() != [before]


def test_a_module_in_a_zip_file_is_followed(folder):
    def pack(text):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr("helper.py", text)

    folder.write({"mine.py": method(top="", inside=BY_PATH.replace("lib", "lib.zip"))})
    pack(OLD)
    (before,) = folder.plan()
    folder.estimate()
    assert (slope(before), folder.plan()) == (1, [before])
    pack(NEW)
    assert folder.plan() != [before]


def test_a_temporary_module_that_the_job_writes_itself_reruns_nothing(folder):
    inside = (
        "with tempfile.TemporaryDirectory() as lib:\n        "
        f"pathlib.Path(lib, 'helper.py').write_text({OLD!r}); " + BY_FILE.replace("'lib/", "lib + '/")
    )
    folder.write({"mine.py": method(top="import tempfile", inside=inside)})
    (output,) = folder.plan()
    folder.estimate()
    assert (slope(output), folder.plan()) == (1, [output])


def test_code_that_is_run_without_being_imported_is_warned_of(folder):
    folder.configure(["mine:fit", "apart:fit"])
    folder.write(
        {"mine.py": method(), "helper.py": "exec(open('k.py').read())", "k.py": OLD, "apart.py": method(1, "")}
    )
    folder.plan()
    (warning,) = folder.project.warnings
    assert warning.startswith("helper.py uses exec, and an edit of the code that it runs in this way reruns nothing.")


def test_a_job_refuses_a_data_file_that_was_edited_after_the_plan(folder):
    rows = "y,x\n1,1\n3,2\n2,3\n5,4\n4,5\n"
    folder.write({"data.csv": rows})
    folder.configure(["ols"], analyses={"b": {"file": "data.csv", "formula": "y ~ x", "methods": ["ols"]}})
    folder.plan()
    plan = folder.project.analyses["b"]
    task, fits = plan.task(), Path(plan.fits_path)
    folder.write({"data.csv": rows + "9,9\n"})
    assert (f"data.csv {REFUSAL}" in folder.job("analyse", task, fits).stderr, fits.exists()) == (True, False)
    folder.write({"data.csv": rows})
    assert (folder.job("analyse", task, fits).returncode, fits.exists()) == (0, True)
