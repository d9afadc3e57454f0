"""Tables that are kept on disk between commands."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from roboadvise_cli.support import disk_cache


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "cache_folder", lambda: tmp_path)


def doubled(values, made):
    return disk_cache.kept_tables(("doubled", values), lambda: made.append(1) or [values, 2 * values])[1]


def test_a_table_is_made_once_for_its_inputs_and_again_if_its_file_is_damaged_or_anothers(tmp_path):
    made, values = [], np.arange(5.0)
    assert [doubled(values.copy(), made)[4], doubled(values.copy(), made)[4], len(made)] == [8, 8, 1]
    (first,) = tmp_path.iterdir()
    assert doubled(values + 1, made)[4] == 10
    (second,) = set(tmp_path.iterdir()) - {first}
    for content in (first.read_bytes()[:-3] + b"abc", b"", second.read_bytes()):
        first.write_bytes(content)
        made.clear()
        assert (doubled(values, made)[4], len(made)) == (8, 1)


def test_runs_at_once_agree_while_they_remove_each_others_tables(monkeypatch):
    monkeypatch.setattr(disk_cache, "_MOST_BYTES", 2000)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda number: doubled(np.array([number // 4.0]), [])[0], range(200)))
    assert found == [2 * (number // 4) for number in range(200)]


def test_the_tables_that_were_used_longest_ago_make_room(tmp_path, monkeypatch):
    made, (oldest, older, new) = [], np.random.default_rng(0).random((3, 1000))
    for moment, values in enumerate([oldest, older]):
        before = set(tmp_path.iterdir())
        doubled(values, made)
        (path,) = set(tmp_path.iterdir()) - before
        os.utime(path, (moment, moment))
    monkeypatch.setattr(disk_cache, "_MOST_BYTES", 2.5 * path.stat().st_size)
    for values in (oldest, new, oldest):
        doubled(values, made)
    assert len(made) == 3
    doubled(older, made)
    assert len(made) == 4
