"""Installs Anabranch as a user would, into new environments outside the checkout, and runs the main job there."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SYSTEM_LIBRARIES = ("libc.", "libm.", "libdl.", "librt.", "libresolv.", "libpthread.", "libgcc_s.", "libstdc++.")

MAIN_JOB = """
import pathlib, sys
import anabranch

assert pathlib.Path(anabranch.__file__).is_relative_to(sys.prefix)
store = anabranch.GraphStore.create("from-python", pathlib.Path("parts/schema.cypher").read_text())
for release in ("2026-01", "2026-04"):
    with store.transaction(message=release) as tx:
        tx.upsert_nodes_from("Part", f"parts/{release}/parts.csv", prune=True)
        tx.upsert_edges_from("CONTAINS", f"parts/{release}/contains.csv", prune=True)
    store.tag(release)
changes = store.changes("2026-01", "2026-04")
assert [len(rows) for rows in changes["nodes"]["Part"].values()] == [1, 1, 2]
assert store.query("MATCH (p:Part) RETURN p.sku", ref="2026-01").num_rows == 7
anabranch.clone("from-cli", "copy.db")
assert anabranch.GraphStore("copy.db").changes("2026-01", "2026-04") == changes
"""

MYPY_SETTINGS = """
[mypy]
strict = True
[mypy-graphframes.*,huggingface_hub.*,numpy.*,onnxruntime.*,pyarrow.*,pyspark.*,tokenizers.*]
ignore_missing_imports = True
"""


def run(*words, cwd, path=os.environ["PATH"]):
    hidden = ("PYTHONPATH", "LD_LIBRARY_PATH", "ANABRANCH_REPO")
    env = {name: value for name, value in os.environ.items() if name not in hidden} | {"PATH": path}
    done = subprocess.run([str(word) for word in words], cwd=cwd, env=env, capture_output=True, text=True, timeout=3600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_run(requirement, folder):
    environment = folder / "environment"
    run(sys.executable, "-m", "venv", environment, cwd=folder)
    run(environment / "bin" / "pip", "install", requirement, cwd=folder)
    shutil.copytree(ROOT / "examples" / "parts", folder / "parts")
    path = f"{environment / 'bin'}:/usr/bin:/bin"

    assert "What changed" in run("parts/run.sh", "from-cli", cwd=folder, path=path)
    run("python", "-c", MAIN_JOB, cwd=folder, path=path)

    program = environment / "bin" / "anabranch"
    assert program.read_bytes().startswith(b"\x7fELF")
    (spare,) = environment.rglob("anabranch/lib/spare/libanabranch_spare.so")
    for binary in (program, spare, *environment.rglob("anabranch/_native*.so")):
        libraries = [line.strip() for line in run("ldd", binary, cwd=folder).splitlines() if "=>" in line]
        outside = [line for line in libraries if str(environment) not in line and not line.startswith(SYSTEM_LIBRARIES)]
        assert outside == []


def test_a_built_wheel_installs_and_carries_its_libraries(tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("anabranch-*.whl")
    install_and_run(wheel, tmp_path)

    audit = run(sys.executable, "-m", "auditwheel", "show", wheel, cwd=tmp_path)
    carried = {Path(name).name for name in zipfile.ZipFile(wheel).namelist()}
    needed = set(re.findall(r"lib\S+\.so[.\d]*", audit))
    assert "libc.so.6" in needed, audit
    assert [name for name in needed - carried if not name.startswith(SYSTEM_LIBRARIES)] == []

    (tmp_path / "mypy.ini").write_text(MYPY_SETTINGS)
    python = tmp_path / "environment" / "bin" / "python"
    run(sys.executable, "-m", "mypy", "--python-executable", python, *ROOT.glob("examples/*/*.py"), cwd=tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_the_repository_url_installs(tmp_path):
    install_and_run(f"git+{ROOT.as_uri()}", tmp_path)


def test_c_and_cpp_programs_run_against_the_installed_package(tmp_path):
    run("cmake", "--install", ROOT / "build" / "dev", "--prefix", tmp_path / "prefix", cwd=tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    flags = [f"-DCMAKE_{language}_FLAGS=-Wall -Wpedantic -Werror" for language in ("C", "CXX")]
    run("cmake", "-S", "examples/native", "-B", "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix", *flags, cwd=tmp_path)
    run("cmake", "--build", "build", "--parallel", "2", cwd=tmp_path)
    for name in ("parts_c", "parts_cpp"):
        program = tmp_path / "build" / name
        assert str(ROOT) not in run("ldd", program, cwd=tmp_path)
        printed = run(program, tmp_path / f"{name}-store", cwd=tmp_path / "examples" / "parts")
        assert printed.splitlines() == ["2026-01: 36 spokes", "2026-04: 32 spokes", "added: Brass bell"]
        assert "tag: 2026-04" in run("prefix/bin/anabranch", "log", "--repo", f"{name}-store", cwd=tmp_path)
