import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage
from support import SAMPLES, batch, records

import tpr
from tpr.kernels.grids.pieces import pieces_of
from tpr.tasks.session import Session

pytestmark = pytest.mark.cpu_only
Y, X = np.mgrid[:60, :80]
DISC = np.hypot(Y - 30, X - 44) < 19
NOISE = np.random.default_rng(0).normal(0, 18, (4, *DISC.shape))
GREY = (np.where(DISC, 170, 80) + NOISE[0]).clip(0, 255).astype(np.uint8)
COLOUR = (np.where(DISC[..., None], (150, 40, 40), (70, 170, 120)) + NOISE[1:].transpose(1, 2, 0)).clip(
    0, 255
)
COLOUR = COLOUR.astype(np.uint8)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mask_of(*arguments):
    status, (record,) = records("segment", *arguments, "--verify", "--output", "mask.npy")
    assert status == 0, record
    mask = np.load("mask.npy")
    assert (record["result"]["foreground"], record["vertices"]) == (mask.sum(), mask.size)
    return mask


def scribble(image, inner, outer):
    pen, scale = ImageDraw.Draw(image), image.width // 80
    pen.line([scale * each for each in (34, 24, 54, 36)], inner, 3 * scale)
    pen.line([scale * each for each in (6, 6, 8, 54, 70, 56)], outer, 3 * scale)
    return image


@pytest.mark.parametrize(
    ("name", "pixels", "truth"),
    [
        ("grey.png", GREY, DISC),
        ("grey.jpg", GREY, DISC),
        ("grey.pgm", GREY, DISC),
        ("colour.png", COLOUR, ~DISC),
        ("colour.gif", COLOUR, ~DISC),
        ("colour.bmp", COLOUR, ~DISC),
        ("deep.png", GREY.astype(np.uint16) * 3 + 40_000, DISC),
        ("float.tif", GREY.astype(np.float32) * -1e-9, ~DISC),
        ("bits.png", DISC, DISC),
        ("grey.npy", GREY * 1e200, DISC),
        ("colour.npy", COLOUR, ~DISC),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_lighter_of_two_tones_is_the_foreground(name, pixels, truth):
    np.save(name, pixels) if name.endswith(".npy") else Image.fromarray(pixels).save(name)
    assert (mask_of(name) == truth).mean() > 0.995


def test_volumes_and_their_masks():
    first, *others = (Image.fromarray(np.roll(GREY, page, 1)) for page in range(5))
    first.save("stack.tif", save_all=True, append_images=others)
    mask = mask_of("stack.tif")
    assert (mask == [np.roll(DISC, page, 1) for page in range(5)]).mean() > 0.995
    assert batch("segment", "stack.tif", "--output", "out.tif")[0] == 0
    assert np.array_equal(mask_of("out.tif", "--smoothing", 0), mask)
    status, _, errors = batch("segment", "stack.tif", "--output", "out.png")
    assert (status, "needs .tif or .npy" in errors) == (2, True)


def test_orientation_transparency_and_odd_pictures():
    image = Image.fromarray(GREY).transpose(Image.Transpose.ROTATE_90)
    (exif := image.getexif())[274] = 6
    image.save("turned.jpg", exif=exif)
    assert (mask_of("turned.jpg") == DISC).mean() > 0.995
    Image.fromarray(np.dstack([GREY, (X < 44) * np.uint8(255)])).save("half.png")
    np.save("half.npy", np.where(X < 44, GREY, np.nan))
    for name in ("half.png", "half.npy"):
        assert (mask_of(name) == DISC & (X < 44)).mean() > 0.995
    speck = np.zeros((700, 700))
    speck[301:303, 401:404] = 1
    for pixels, foreground in ((np.ones((1, 1)), 0), (np.full((5, 4), 7), 0), (speck, 6)):
        np.save("odd.npy", pixels)
        assert mask_of("odd.npy").sum() == foreground


def test_more_smoothing_leaves_fewer_edges():
    np.save("noisy.npy", DISC + NOISE[0] / 25)
    edges = [np.diff(mask_of("noisy.npy", "--smoothing", each)).sum() for each in (0, 0.3, 1)]
    assert edges[0] > edges[1] > edges[2] > 0


SEEDS = {
    "clear.png": lambda: scribble(Image.new("RGBA", (80, 60)), "blue", "red"),
    "white.png": lambda: scribble(Image.new("RGB", (80, 60), "white"), "red", "black"),
    "labels.png": lambda: scribble(Image.new("L", (80, 60)), 1, 2),
    "over.png": lambda: scribble(Image.fromarray(COLOUR), "yellow", "blue"),
    "grey.png": lambda: scribble(Image.fromarray(GREY).convert("RGB"), "red", "blue"),
    "painted.png": lambda: scribble(
        Image.fromarray((np.hypot(Y - 30, X - 44) > 25)[..., None] * np.uint8([0, 0, 255, 255])),
        "red",
        "blue",
    ),
    "soft.png": lambda: scribble(Image.new("RGB", (320, 240), "white"), "lime", "blue").resize((80, 60)),
    "lossy.jpg": lambda: scribble(Image.new("RGB", (80, 60)), "red", "cyan"),
}


@pytest.mark.parametrize("name", SEEDS)
def test_the_inner_scribbles_mark_the_foreground(name):
    Image.fromarray(COLOUR).save("photo.png")
    SEEDS[name]().save(name)
    assert (mask_of("photo.png", "--seeds", name) == DISC).mean() > 0.995


def test_invert_and_arrays_with_alpha():
    np.save("photo.npy", np.dstack([COLOUR, np.full_like(GREY, 255)]))
    SEEDS["labels.png"]().save("seeds.png")
    assert (mask_of("photo.npy", "--invert") == DISC).mean() > 0.995
    assert (mask_of("photo.npy", "--invert", "--seeds", "seeds.png") != DISC).mean() > 0.995


def test_seeds_are_hard():
    Image.fromarray(GREY).save("photo.png")
    seeds = np.array(SEEDS["labels.png"]())
    seeds[2, 70], seeds[40, 44] = 1, 2
    np.save("seeds.npy", seeds)
    mask = mask_of("photo.png", "--seeds", "seeds.npy", "--smoothing", 10_000)
    assert np.array_equal(mask[seeds > 0], seeds[seeds > 0] == 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["photo.png", "--seeds", "small.png"], "are 8 x 6, but the picture is 80 x 60"),
        (["photo.png", "--seeds", "blank.png"], "but have none"),
        (["photo.png", "--seeds", "one.png"], "but have only one"),
        (["photo.png", "--seeds", "three.png"], "but have more"),
        (["photo.png", "--seeds", "missing.png"], "missing.png: cannot open"),
        (["photo.png", "--seeds", "one.png", "--output", "one.png"], "would overwrite"),
        (["photo.png", "--output", "photo.png"], "would overwrite"),
        (["photo.png", "one.png", "--output", "mask.png"], "{name}"),
        (["photo.png", "--output", "mask.jpg"], "must end in .png"),
        (["photo.png", "--smoothing", "-1"], "from 0 to 10000"),
        (["cut.png"], "cut short"),
        (["objects.npy"], "not valid NPY"),
        (["line.npy"], "of shape (3,)"),
        ([SAMPLES / "pipeline.max"], "no picture"),
    ],
)
def test_clear_errors(arguments, message, tmp_path):
    Image.fromarray(GREY).save("photo.png")
    Image.new("L", (8, 6)).save("small.png")
    for name, colours in (("blank", (0, 0)), ("one", (9, 9)), ("three", (1, 2))):
        image = scribble(Image.new("L", (80, 60)), *colours)
        image.putpixel((0, 0), 3 * (name == "three"))
        image.save(f"{name}.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "photo.png").read_bytes()[:900])
    np.save("objects.npy", np.array([[None]]))
    np.save("line.npy", np.arange(3))
    status, _, errors = batch("segment", *arguments)
    assert (status, message in errors) == (2, True), errors


def test_a_mask_for_each_picture_on_several_processes():
    for name, pixels in (("a.png", GREY), ("b.png", ~GREY)):
        Image.fromarray(pixels).save(name)
    status, out, _ = batch(
        "segment", "a.png", "no.png", "b.png", "--jobs", 2, "--json", "--output", "{name}-mask.png"
    )
    assert (status, ["error" in json.loads(line) for line in out.splitlines()]) == (2, [False, True, False])
    for name, truth in (("a-mask.png", DISC), ("b-mask.png", ~DISC)):
        assert (np.array(Image.open(name)) == truth * 255).mean() > 0.995


SPECKLED = np.where((np.hypot(Y - 8, X - 70) < 5)[..., None], np.uint8((150, 40, 40)), COLOUR)
MARKS = np.array(SEEDS["labels.png"]())


def test_only_the_pieces_that_hold_a_scribble_stay():
    masks = [
        tpr.segment(SPECKLED, MARKS == 1, MARKS == 2, connected=each, verify=True).mask
        for each in (True, False)
    ]
    assert (masks[0] == DISC).mean() > 0.995 and [ndimage.label(each)[1] for each in masks] == [1, 2]
    Image.fromarray(SPECKLED).save("photo.png")
    SEEDS["labels.png"]().save("seeds.png")
    for mask, options in zip(masks, (["--connected"], []), strict=True):
        assert np.array_equal(mask_of("photo.png", "--seeds", "seeds.png", *options), mask)


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_pieces_agree_with_scipy(seed, axes):
    rng = np.random.default_rng(seed)
    mask = rng.random(rng.integers(1, 9, axes)) < 0.5
    with Session("maxflow", tpr.Graph.from_edges([], [])):
        assert np.array_equal(pieces_of(mask), ndimage.label(mask)[0])


@pytest.mark.parametrize(
    "hints",
    [
        {"box": np.s_[6:54, 20:68]},
        {"box": np.s_[:, :]},
        {"box": np.s_[6:54, 20:], "foreground": MARKS == 1},
        {"foreground": MARKS == 1},
        {"background": MARKS == 2},
    ],
    ids=" and ".join,
)
def test_any_one_hint_will_do(hints):
    assert (tpr.segment(COLOUR, **hints).mask == DISC).mean() > 0.995


def test_a_box_and_a_cut_out_on_the_command_line():
    Image.fromarray(COLOUR).save("photo.png")
    mask = mask_of("photo.png", "--box", "20,6,68,54", "--cut-out", "disc.png")
    assert np.array_equal(mask, tpr.segment(Image.fromarray(COLOUR), box=np.s_[6:54, 20:68]).mask)
    assert np.array_equal(
        Image.open("disc.png"), np.dstack([COLOUR, np.full_like(GREY, 255)]) * mask[..., None]
    )


def test_the_foreground_by_its_colour():
    Image.fromarray(COLOUR).save("photo.png")
    for name, inner, outer in (("clear.png", "blue", "#e00"), ("labels.png", 1, 2)):
        SEEDS[name]().save(name)
        for colour, truth in ((inner, DISC), (outer, ~DISC)):
            assert (mask_of("photo.png", "--seeds", name, "--foreground", colour) == truth).mean() > 0.995
        status, _, errors = batch("segment", "photo.png", "--seeds", name, "--foreground", "lime")
        assert (status, "names neither" in errors) == (2, True)


@pytest.mark.parametrize("levels", [(0, 0, 128, 255), (0, 64, 128, 255), (0, 0, 1, 2)])
def test_a_trimap_leaves_its_band_open(levels):
    Image.fromarray(COLOUR).save("photo.png")
    rings = np.digitize(np.hypot(Y - 30, X - 44), [30, 22, 16])
    np.save("trimap.npy", np.uint8(levels)[rings])
    assert (mask_of("photo.png", "--seeds", "trimap.npy") == DISC).mean() > 0.995


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"box": (20, 6, 68, 54)}, "a slice for each"),
        ({"box": np.s_[70:, :]}, "holds no cell"),
        ({"box": np.s_[:9, :9], "foreground": MARKS == 1}, "outside the box"),
        ({"foreground": DISC, "background": MARKS == 1}, "overlap"),
        ({"foreground": DISC.T}, "the picture's shape"),
        ({"smoothing": "much"}, "from 0 to"),
    ],
)
def test_clear_errors_in_python(hints, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.segment(COLOUR, **hints)
