"""Tables that are kept on disk between commands."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from roboadvise_cli.support import disk_cache, identity
from tests.helpers import write


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "cache_folder", lambda: tmp_path)


def doubled(values, made):
    return disk_cache.kept_tables(("doubled", values), lambda: made.append(1) or [values, 2 * values])[1]


def test_a_table_is_made_once_for_its_inputs_and_again_if_its_file_is_damaged(tmp_path):
    made, values = [], np.arange(5.0)
    assert [doubled(values.copy(), made)[4], doubled(values.copy(), made)[4], len(made)] == [8, 8, 1]
    (file,) = tmp_path.rglob("output.pkl")
    assert doubled(values + 1, made)[4] == 10
    for content in (file.read_bytes()[:-30] + b"abc", b""):
        file.write_bytes(content)
        made.clear()
        assert (doubled(values, made)[4], len(made)) == (8, 1)


def test_runs_at_once_agree_while_they_remove_each_others_tables(monkeypatch):
    monkeypatch.setattr(disk_cache, "_MOST_BYTES", 2000)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda number: doubled(np.array([number // 4.0]), [])[0], range(200)))
    assert found == [2 * (number // 4) for number in range(200)]


def test_the_tables_keep_within_their_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "_MOST_BYTES", 40_000)
    for values in np.random.default_rng(0).random((6, 1000)):
        doubled(values, [])
    assert 10_000 < sum(path.stat().st_size for path in tmp_path.rglob("output.pkl")) <= 40_000


def test_kept_tables_do_not_change_the_identity_of_the_code(tmp_path, monkeypatch):
    monkeypatch.setattr(identity, "PACKAGE", tmp_path)
    write("module.py", "x = 1")
    before = identity.source_digest.__wrapped__()
    write("__pycache__/kernels/func_code.py", "def f(): pass")
    assert identity.source_digest.__wrapped__() == before
