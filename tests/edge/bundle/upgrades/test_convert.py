"""Formats 1 and 2 under this release. `test_fixtures.py` covers the daemon, and `test_device_state.py` devices."""

import random
import struct
import zlib

import numpy as np
import pytest

from feedercast import Forecaster
from feedercast.edge.bundle import parse_bundle
from feedercast.edge.bundle.container import pack, unpack
from feedercast.edge.bundle.upgrades import convert
from feedercast.edge.bundle.upgrades.exports import compact_exports
from feedercast.edge.bundle.upgrades.released import RECORDS, widened
from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import BUNDLE_MAGIC, FORMAT_VERSION
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.starting_values import packed_factors
from support.stored import DEVICES, format_1_bundle, stored_bundle, stored_file


@pytest.mark.parametrize("name", DEVICES[1]["exports"])
def test_a_bundle_keeps_its_bytes_and_its_digest(name, tmp_path):
    format_1_bundle(name).save(tmp_path / "again.fcb")
    assert (tmp_path / "again.fcb").read_bytes() == stored_file(f"format-1/{name}.fcb")
    assert format_1_bundle(name).digest == DEVICES[1]["exports"][name]["digest"]


@pytest.mark.parametrize("name", DEVICES[2]["exports"])
def test_every_export_that_a_release_made_is_made_again_to_the_byte(name):
    exports = compact_exports(convert.opened(stored_file(f"{name}.fcb")))
    checksums = [(export.version, zlib.crc32(export.packed(float32=True))) for export in exports]
    assert [checksum for version, checksum in checksums if version == 2] == DEVICES[2]["exports"][name]
    if name.startswith("format-1"):
        assert (1, DEVICES[1]["exports"][name.partition("/")[2]]["compact"][0]) in checksums


@pytest.mark.parametrize("name", DEVICES[1]["forecasts"])
def test_the_other_methods_forecast_as_they_did(name):
    assert Forecaster(format_1_bundle(name)).forecast().load == pytest.approx(DEVICES[1]["forecasts"][name], rel=0.02)


def test_a_state_that_format_2_saved_for_a_bundle_of_format_1_opens_with_its_added_sections():
    bundle, saved = format_1_bundle("elm"), stored_file("format-2/format-1-elm.state")
    resumed = Forecaster(bundle, state=saved)
    assert resumed.forecast().load == pytest.approx(DEVICES[2]["format-1-elm"], rel=0.02)
    assert state_in(bundle.model, resumed._buffer).persistence.all()
    assert Forecaster(bundle, state=resumed.state()).state() == resumed.state()
    with pytest.raises(BundleError, match="cut off"):
        Forecaster(bundle, state=saved[:-8])


def test_a_widened_rule_keeps_what_it_knew_and_knows_nothing_of_its_new_inputs():
    x = np.random.default_rng(0).normal(size=(20, 3))
    information, places = x.T @ x, [0, 1, 3]
    wider = 4.0 * np.eye(5)
    wider[np.ix_(places, places)] = information
    rule = widened(np.array([[1, 2, 3, *packed_factors(information), 0.7, 2]]), 3, places, 5, 4.0)
    np.testing.assert_allclose(rule[0], [1, 2, 0, 3, 0, *packed_factors(wider), 0.7, 2], atol=1e-12)


def test_sections_and_fields_go_by_name_and_what_is_lacking_starts_blank(monkeypatch):
    whole, sections = stored_bundle("format-2/elm"), convert.todays_sections

    def otherwise(old):
        changed = dict(reversed(sections(old).items())) | {"no_longer_kept": np.ones(3)}
        del changed["likeness"]
        return changed | {"level": changed["level"][[name for name in RECORDS["level"].names if name != "error_days"]]}

    monkeypatch.setattr(convert, "todays_sections", otherwise)
    before, after = (state_in(each.model, each.state) for each in (whole, stored_bundle("format-2/elm")))
    assert (after.likeness == 1).all() and not (before.likeness == 1).all()
    assert after.level["error_days"] == 1 != before.level["error_days"]
    assert after.level["scale"] == before.level["scale"]
    np.testing.assert_array_equal(after.banks, before.banks)


@pytest.mark.parametrize("name", ["format-1/hourly", "format-1/cerne", "format-2/everything"])
def test_an_old_bundle_with_a_wrong_number_behind_a_right_checksum_opens_or_is_refused(name):
    old, chance, refused = stored_bundle(name), random.Random(name), 0
    assert old.format_version < FORMAT_VERSION
    for _ in range(150):
        arrays = {name: bytearray(array) for name, array in unpack(BUNDLE_MAGIC, old.data).items() if len(array)}
        array = arrays[chance.choice(list(arrays))]
        at = 4 * chance.randrange(min(len(array) // 4, 40))
        array[at : at + 4] = chance.choice([b"", *(struct.pack("<i", n) for n in (0, -1, 3, 64, 2**31 - 1))])
        try:
            parse_bundle(pack(BUNDLE_MAGIC, {**unpack(BUNDLE_MAGIC, old.data), **arrays}, old.format_version))
        except BundleError:
            refused += 1
    assert 30 < refused < 150
