"""Scientific formats, read as their tags say: whole, and in parts."""

import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from support import batch, records

import tpr
from tpr.formats.pictures.files import read_picture, scan_of

pytestmark = pytest.mark.cpu_only
SQUARE = np.pad(np.ones((6, 7), bool), ((3, 11), (9, 8)))
CUBE = np.stack([SQUARE & (1 <= page <= 3) for page in range(6)])
GREY, DEEP = (np.where(each, 200, 30).astype(np.uint8) for each in (SQUARE, CUBE))
PALETTE = np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))
NO_DATA = {"extratags": [(42113, "s", 0, "-9999", True)]}
TIFFS = {
    "signed bytes": (np.where(SQUARE, 50, -50).astype(np.int8), {}, SQUARE),
    "signed words, big-endian": (np.where(SQUARE, 900, -900).astype(np.int16), {"byteorder": ">"}, SQUARE),
    "unsigned 32 bits": (np.where(SQUARE, 2**32 - 9, 2**31 - 9).astype(np.uint32), {}, SQUARE),
    "doubles": (SQUARE * 1e-30, {"compression": "zlib"}, SQUARE),
    "white is zero": (~GREY.astype(np.uint16), {"photometric": "miniswhite"}, SQUARE),
    "bits, white is zero": (~SQUARE, {"photometric": "miniswhite"}, SQUARE),
    "palette": (~GREY, {"colormap": PALETTE}, SQUARE),
    "inks": (np.dstack([0 * GREY] * 3 + [~GREY]), {"photometric": "separated"}, SQUARE),
    "no data": (np.where(np.arange(24) < 5, -9999, GREY.astype(np.int16)), NO_DATA, SQUARE),
    "alpha": (np.dstack([GREY] * 3 + [np.tri(20, 24, 12, np.uint8)]), {}, SQUARE & np.tri(20, 24, 12, bool)),
    "planes of colour": (np.stack([GREY] * 3), {"photometric": "rgb", "planarconfig": "separate"}, SQUARE),
    "two channels": (np.stack([GREY, GREY // 2]), {"imagej": True, "metadata": {"axes": "CYX"}}, SQUARE),
    "depth and channels": (np.stack([DEEP] * 2, 1), {"ome": True, "metadata": {"axes": "ZCYX"}}, CUBE),
    "tiles": (DEEP, {"tile": (16, 16), "compression": "lzw"}, CUBE),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mask_of(name):
    status, (record,) = records("segment", name, "--smoothing", 0.2, "--output", "mask.npy")
    assert status == 0, record
    return np.load("mask.npy")


def read_in_parts_too(name):
    whole, scan = read_picture(name), scan_of(name)
    box = tuple(slice(1, size - 2) for size in whole.shape)
    assert scan.read_as == whole.read_as and np.array_equal(scan.part(box)[0], whole.pixels[box])
    return whole


@pytest.mark.parametrize("kind", TIFFS)
def test_a_tiff_means_what_its_tags_say(kind):
    array, options, truth = TIFFS[kind]
    tifffile.imwrite("a.tif", array, **options)
    assert np.array_equal(mask_of("a.tif"), truth)
    read_in_parts_too("a.tif")


@pytest.mark.parametrize("turn", range(1, 9))
def test_orientation_as_pillow_has_it(turn):
    tifffile.imwrite("a.tif", GREY, extratags=[(274, "H", 1, turn, True)])
    (exif := Image.Exif())[274] = turn
    Image.fromarray(GREY).save("a.png", exif=exif)
    assert np.array_equal(read_picture("a.tif").pixels, read_picture("a.png").pixels)


def test_pages_written_one_by_one_and_a_folder_of_slices(tmp_path):
    (tmp_path / "slices").mkdir()
    for number, page in enumerate(DEEP, 7):
        tifffile.imwrite("a.tif", page, append=True)
        tifffile.imwrite(f"slices/z{number}.tif", page)
    for name in ("a.tif", "slices"):
        assert np.array_equal(read_in_parts_too(name).pixels[..., 0], DEEP)


def ome_zarr(array, axes, scale, version):
    kinds = {"t": "time", "c": "channel"}
    scales = {
        "axes": [{"name": each, "type": kinds.get(each, "space")} for each in axes],
        "datasets": [{"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}],
    }
    group = zarr.open_group("a.zarr", mode="w")
    group.attrs.update({"ome": {"multiscales": [scales]}} if version == "0.5" else {"multiscales": [scales]})
    zarr.open_array("a.zarr/s0", mode="w", shape=array.shape, dtype=array.dtype)[...] = array


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_ome_zarr(version):
    ome_zarr(np.stack([DEEP, ~DEEP])[None], "tczyx", [1, 1, 4, 0.5, 0.5], version)
    picture = read_in_parts_too("a.zarr")
    assert picture.spacing == (4, 0.5, 0.5) and np.array_equal(picture.pixels, np.stack([DEEP, ~DEEP], -1))


def test_slices_that_lie_far_apart_are_smoothed_less():
    thin = np.where(CUBE & (np.arange(6) == 2)[:, None, None], 200, 30).astype(np.uint8)
    found = []
    for spacing in (1, 20):
        tifffile.imwrite(
            "a.tif", thin, imagej=True, resolution=(1, 1), metadata={"axes": "ZYX", "spacing": spacing}
        )
        found.append(records("segment", "a.tif", "--smoothing", 2)[1][0]["result"]["foreground"])
    assert found == [0, 42]


def test_nifti_is_scaled_and_its_mask_lies_in_the_same_place():
    affine = np.diag([2.0, -1, 1, 1])
    (image := nibabel.Nifti1Image(DEEP[..., None], affine)).header.set_slope_inter(-2, 5)
    image.to_filename("a.nii.gz")
    status, (record,) = records("segment", "a.nii.gz", "--smoothing", 0.2, "--output", "{name}-mask.nii.gz")
    mask = nibabel.load("a-mask.nii.gz")
    assert (status, record["read_as"]["spacing"]) == (0, [2, 1, 1])
    assert np.array_equal(mask.get_fdata(), ~CUBE) and np.array_equal(mask.affine, affine)


def test_what_is_not_one_whole_volume_is_refused(tmp_path):
    tifffile.imwrite("film.tif", np.stack([DEEP] * 2), imagej=True, metadata={"axes": "TZYX"})
    nibabel.Nifti1Image(np.stack([DEEP] * 2, -1), np.eye(4)).to_filename("film.nii")
    for page in (GREY, GREY[1:]):
        tifffile.imwrite("unlike.tif", page, append=True)
    first, *others = map(Image.fromarray, DEEP)
    first.save("cut.tif", save_all=True, append_images=others)
    (tmp_path / "cut.tif").write_bytes((whole := (tmp_path / "cut.tif").read_bytes())[: len(whole) // 2])
    (tmp_path / "empty").mkdir()
    for name, message in {
        "film.tif": "a series of 2",
        "film.nii": "a series of 2",
        "unlike.tif": "pages differ",
        "cut.tif": "cut short",
        "empty": "neither a Zarr array nor TIFF",
    }.items():
        status, _, errors = batch("segment", name)
        assert (status, message in errors) == (2, True), errors


def test_zarr_2_says_that_it_cannot_read_format_3(tmp_path, monkeypatch):
    (tmp_path / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    monkeypatch.setattr(zarr, "__version__", "2.18.7")
    with pytest.raises(tpr.InputError, match=r"format 3, which zarr 2\.18\.7 cannot read"):
        read_picture(str(tmp_path))
