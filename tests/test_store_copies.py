"""Stores that users have saved again, in other layouts, give the results of their originals."""

import pickle
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from zarr.codecs import BytesCodec, Crc32cCodec, TransposeCodec, ZstdCodec

import towerwake as tw
from support import ROOT
from towerwake.cli import main
from towerwake.config import PodSettings, Sampling
from towerwake.errors import StoreError
from towerwake.loads.blade_summary import write_summary
from towerwake.stores.store import FORMAT_VERSION, create_store, open_store

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OWN_KEYS = {"name": "default", "separator": "."}


def halves(variable):
    return tuple(max(1, -(-size // 2)) for size in variable.shape)


def saved(dataset, path, encoding=lambda variable: {}, **options):
    dataset = dataset.drop_encoding()
    numbers = {name: v for name, v in dataset.variables.items() if v.dtype.kind in "fci" and v.size}
    dataset.to_zarr(path, encoding={name: encoding(v) for name, v in numbers.items()}, **options)


def with_a_transpose_codec(variable):
    codec = TransposeCodec(order=tuple(reversed(range(variable.ndim))))
    return {"filters": [codec], "compressors": [Crc32cCodec()], "chunk_key_encoding": OWN_KEYS}


def in_shards(variable):
    return {"chunks": halves(variable), "shards": tuple(2 * size for size in halves(variable))}


LAYOUTS = {
    "compressed": lambda d, path: saved(d, path, lambda _: {"compressors": [ZstdCodec()]}),
    "transpose codec": lambda d, path: saved(d, path, with_a_transpose_codec),
    "transposed": lambda d, path: d.transpose().drop_encoding().to_zarr(path, consolidated=False),
    "sharded": lambda d, path: saved(d, path, in_shards),
    "rechunked": lambda d, path: saved(d, path, lambda variable: {"chunks": halves(variable)}),
    "zarr 2": lambda d, path: saved(d, path, zarr_format=2),
}
ARCHIVES = {
    archive.name.removesuffix(".zarr.zip"): archive
    for archive in sorted((ROOT / "tests/fixtures" / f"format-{FORMAT_VERSION}").glob("*.zip"))
    if "-" not in archive.name
}


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder / "original.zarr")
    return folder / "original.zarr"


def copied(original, layout):
    LAYOUTS[layout](xr.open_zarr(original).load(), original.with_name("copy.zarr"))
    return original.with_name("copy.zarr")


def assert_same_arrays(copy, original):
    copy, original = open_store(copy), open_store(original)
    assert copy.attrs == {key: original.attrs[key] for key in copy.attrs}
    for name in original.variables:
        assert_array_equal(copy[name], original[name], err_msg=name, strict=True)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ARCHIVES)
def test_a_copy_of_each_kind_holds_the_same_and_gives_the_same_results(tmp_path, kind, layout):
    original = unpacked(ARCHIVES[kind], tmp_path)
    copy = copied(original, layout)
    assert_same_arrays(copy, original)
    both = original, copy
    if kind == "snapshots":
        slices = [pickle.loads(pickle.dumps(tw.open_snapshots(path))) for path in both]  # as Dask
        assert_allclose(
            *(tw.decompose([each], PodSettings(modes=4)).singular_values for each in slices), 1e-5
        )
    if kind == "model":
        sampling = Sampling(x=[15], y=[0, 2], z=[40, 50], duration=10, dt=0.1)
        xr.testing.assert_equal(*(tw.realise(tw.open_model(path), sampling) for path in both))
    if kind == "loads":
        for path in both:
            write_summary([path], path.with_suffix(".csv"))
        assert copy.with_suffix(".csv").read_text() == original.with_suffix(".csv").read_text()
    if kind == "realisation":
        for path in both:
            tw.export_realisation(path, path.with_suffix(".nc"))
        xr.testing.assert_equal(*(xr.load_dataset(path.with_suffix(".nc")) for path in both))


def test_a_transposed_copy_of_each_store_of_format_1_is_turned_back(tmp_path):
    for archive in (ROOT / "tests/fixtures/format-1").glob("*.zip"):
        if FORMAT_VERSION > 1 or archive not in ARCHIVES.values():
            original = unpacked(archive, tmp_path / archive.stem)
            assert_same_arrays(copied(original, "transposed"), original)


@pytest.fixture
def original(tmp_path):
    values = np.random.default_rng(0).normal(size=(6, 6)).astype("f4")
    with create_store(tmp_path / "original.zarr", "pod") as store:
        store.add("modes", ["b", "a"], values)
        store.add("w", ["b", "a"], np.zeros_like(values))
        store.add("inside", ["b", "a"], np.full_like(values, np.nan))
    return tmp_path / "original.zarr"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_dimensions_and_chunks_of_only_the_fill_value_survive(original, layout):
    copy = copied(original, layout)
    assert_same_arrays(copy, original)
    found, expected = open_store(copy).variables["modes"], open_store(original)["modes"]
    for key in (np.s_[:3, :3], np.s_[2], np.s_[..., 1], np.s_[::2, np.array([0, 4])]):
        assert_array_equal(found[key], expected[key], strict=True)


@pytest.mark.parametrize(
    "codecs",
    [{"filters": [TransposeCodec(order=(1, 0))]}, {"serializer": BytesCodec(endian="big")}],
    ids=["transposed", "big-endian"],
)
def test_one_array_that_zarr_rewrote_with_the_same_checksums_and_file_names(original, codecs):
    expected = open_store(original)["modes"]
    group = zarr.open_group(original, use_consolidated=False)
    group.create_array(
        "modes",
        data=expected,
        compressors=[Crc32cCodec()],
        chunk_key_encoding=OWN_KEYS,
        dimension_names=["b", "a"],
        overwrite=True,
        **codecs,
    )
    zarr.consolidate_metadata(original)
    assert_array_equal(open_store(original).variables["modes"][:, :], expected)


def test_values_packed_into_integers_are_unpacked(original):
    packing = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 1.0, "_FillValue": -32768}
    saved(xr.open_zarr(original).load(), original.with_name("copy.zarr"), lambda _: packing)
    copy = open_store(original.with_name("copy.zarr"))
    for name in copy.variables:
        assert_allclose(copy[name], open_store(original)[name], atol=5.1e-4)


def test_a_copy_that_lost_a_chunk_or_cannot_be_decoded_is_refused(original):
    copy = copied(original, "rechunked")
    (copy / "modes/c/0/0").write_bytes(b"not zstd")
    with pytest.raises(StoreError, match=r"the array 'modes' cannot be read: .*Zstd"):
        open_store(copy)["modes"]
    (copy / "modes/c/0/0").unlink()
    with pytest.raises(StoreError, match="a chunk of 'modes' is missing"):
        open_store(copy)["modes"]


def test_a_zarr_2_copy_is_described_and_can_be_replaced(original, capsys):
    copy = copied(original, "zarr 2")
    main(["info", str(copy)])
    assert "modes(b: 6, a: 6)" in capsys.readouterr().out
    with create_store(copy, "pod") as store:
        store.add("new", ["a"], [1.0])
    assert list(open_store(copy).variables) == ["new"]
