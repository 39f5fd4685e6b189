import gc
import os

import pytest

from feedercast.edge.bundle import parse_bundle
from feedercast.edge.errors import BundleError
from feedercast.edge.record.database import shelf
from support.daemon import DAY, START, Bench, agree, bundle, expected
from support.stored import format_1_bundle


@pytest.fixture(autouse=True)
def a_large_fleet(monkeypatch):
    monkeypatch.setattr(shelf, "IN_MEMORY_BYTES", 0)


def test_a_site_learns_again_from_its_bundle_and_rolls_back_to_it_though_the_file_is_overwritten(tmp_path):
    site = Bench(tmp_path, top="commands = true")
    assert not site.daemon.fleet.sites["elm"].bundle.is_in_memory
    bundle(until="2025-03-17").save(tmp_path / "elm.fcb")
    site.live(START, START + DAY // 2)
    for command in ("exclude", "include"):
        assert site.command(command=command, **{"from": "2025-03-24", "to": "2025-03-24"})["ok"]
    assert agree(before := site.forecast["load"], expected(START + DAY // 2))
    assert site.command(command="load_bundle")["ok"] and site.forecast["load"] != before
    assert site.command(command="rollback")["ok"] and site.forecast["load"] == before
    site.kill()


@pytest.mark.slow
def test_a_bundle_comes_back_whole_and_its_place_is_used_again(tmp_path):
    place, whole = shelf.Shelf(tmp_path), [bundle(), format_1_bundle("elm")]
    for _ in range(4):
        kept = [place.take(parse_bundle(each.data)) for each in whole]
        assert [(each.data, each.state) for each in kept] == [(each.data, each.state) for each in whole]
        gc.collect()
    assert os.fstat(place._file.fileno()).st_size < 2.2 * sum(len(each.data) for each in whole)
    assert not list(tmp_path.iterdir())
    os.pwrite(place._file.fileno(), bytes(place._size), 0)
    with pytest.raises(BundleError, match="check the disk"):
        kept[0].save(tmp_path / "copy.fcb")


def test_without_a_disk_it_stays_in_memory(tmp_path):
    kept = shelf.Shelf(tmp_path / "gone").take(parse_bundle(bundle().data))
    assert kept.is_in_memory and kept.data == bundle().data
