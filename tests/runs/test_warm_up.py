import os
import shutil
import subprocess
import sys

from app.core.compiled import _cache_folder
from app.runs.warm_up import warm_up


def test_a_damaged_cache_is_filled_afresh(tmp_path):
    warm_up()
    copy = shutil.copytree(_cache_folder(), tmp_path / "fairmargin" / "kernels" / _cache_folder().name)
    for index in (indexes := list(copy.rglob("recursion.*.nbi"))):
        index.write_bytes(b"")
    # The quickest sample to compile stands for them all.
    code = "from app.runs import warm_up as w; w._SAMPLES = [('term-life', {})]; w.warm_up()"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True)
    assert any(index.exists() and index.stat().st_size for index in indexes)
