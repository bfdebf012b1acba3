"""Segmented images against the shapes that were drawn into them."""

import nibabel
import nrrd
import numpy as np
import pytest
from PIL import Image

from nusselt import InputError, NusseltWarning, read_image
from nusselt.mesh.simplices import qualities
from nusselt.mesh.voxels import Voxels, mesh_voxels


def ball_in_ball(shape, spacing, outer, inner):
    centres = (np.indices(shape).T + 0.5 - np.array(shape) / 2) * spacing
    radii = np.linalg.norm(centres, axis=-1).T
    return (radii < outer).astype(np.uint8) + (radii < inner)


def write_tiff(path, values, **options):
    first, *rest = (Image.fromarray(page) for page in values.T)
    first.save(path, save_all=True, append_images=rest, **options)


@pytest.mark.parametrize("shape", [(48, 48, 32), (48, 48)])
@pytest.mark.parallel
def test_interfaces_are_smooth_and_volumes_kept(tmp_path, shape):
    dim, spacing = len(shape), [1, 1, 1.5][: len(shape)]
    values = ball_in_ball(shape, spacing, 21, 11)
    nrrd.write(str(tmp_path / "a.nrrd"), values, {"spacings": spacing})
    mesh = read_image(tmp_path / "a.nrrd", labels={1: "shell", 2: "core"}, size="4 mm")
    for value, name in enumerate(mesh.regions, start=1):
        assert mesh.measure(name) == pytest.approx(np.sum(values == value) * np.prod(spacing) * 1e-3**dim, rel=2e-3)
    # Steps would add a half to a sphere, and a crack between the regions would add to the outside.
    mesh = mesh.with_interface("between", "shell", "core")
    for name, radius in (("outside", 0.021), ("between", 0.011)):
        assert mesh.measure(name) == pytest.approx(2 * np.pi * radius * (2 * radius) ** (dim - 2), rel=0.03)


@pytest.mark.parametrize("kind", ["nii.gz", "nrrd"])
def test_the_header_places_the_mesh(tmp_path, kind):
    values = np.ones((4, 6, 8), np.int16)
    values[:, :, 6:] = 2
    affine = np.array([[0, 0, -3, 10], [1, 0, 0, 20], [0, 2, 0, 30], [0, 0, 0, 1.0]])
    path = tmp_path / f"a.{kind}"
    if kind == "nrrd":
        header = {"space": "RAS", "space directions": affine[:3, :3].T, "space origin": affine[:3, 3]}
        nrrd.write(str(path), values, header)
    else:
        nibabel.Nifti1Image(values, affine).to_filename(path)
    mesh = read_image(path, labels={1: "a", 2: "b"}, size="6 mm")
    assert mesh.bounds * 1e3 == pytest.approx(np.array([[-12.5, 19.5, 29], [11.5, 23.5, 41]]))
    assert mesh.with_boundary("end", "xmin", of="b").measure("end") == pytest.approx(48e-6)
    assert mesh.measure("b") == pytest.approx(288e-9, rel=2e-3)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_image(path, labels={1: "a"}, size="6 mm")


def test_tiff_stacks(tmp_path):
    path, values, options = tmp_path / "a.tif", np.zeros((4, 6, 8), np.uint8), {"labels": {0: "a"}, "size": "4 um"}
    write_tiff(path, values, description="ImageJ=1.53\nimages=8\nunit=micron\nspacing=2\n", resolution=2)
    assert read_image(path, **options).bounds[1] * 1e6 == pytest.approx([2, 3, 16])
    with pytest.warns(NusseltWarning, match="replaces the header's"):
        read_image(path, spacing="1 um", **options)
    write_tiff(path, values, compression="tiff_lzw")
    assert read_image(path, spacing=(1e-6, "2 um", 1e-6), **options).bounds[1] * 1e6 == pytest.approx([4, 12, 8])
    with pytest.raises(InputError, match="spacing="):
        read_image(path, **options)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="cut short"):
        read_image(path, spacing="1 um", **options)


def test_a_small_region_and_a_thin_one_survive_large_cells():
    numbers = np.ones((24, 24, 24), np.uint8)
    numbers[5:8, 5:8, 5:8], numbers[10:20, 10:20, 17] = 2, 3
    volumes = np.array([24**3 - 127.0, 27, 100])
    assert mesh_voxels(Voxels(numbers, np.ones(3)), volumes, 12).volumes(3) == pytest.approx(volumes, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_random_regions_fill_their_box_without_cracks(seed):
    seeds = np.random.default_rng(seed).uniform(0, 14, (5, 3))
    numbers = np.linalg.norm(np.indices((14, 14, 14)).T[..., None, :] - seeds, axis=-1).argmin(axis=-1) + 1
    volumes = np.bincount(numbers.ravel())[1:].astype(float)
    lattice = mesh_voxels(Voxels(numbers, np.ones(3)), volumes, 4)
    assert lattice.volumes(5) == pytest.approx(volumes, rel=0.02)
    assert qualities(lattice.points, lattice.cells).min() > 0.02
    faces = np.sort(lattice.cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3))
    faces, counts = np.unique(faces, axis=0, return_counts=True)
    outer = lattice.points[faces[counts == 1]]
    assert counts.max() == 2
    assert ((outer == 0).all(axis=1) | (outer == 14).all(axis=1)).any(axis=1).all()


@pytest.mark.parametrize(
    ("values", "labels", "reason"),
    [
        (np.ones((3, 3, 3)), {1: "a", 4: "b"}, "No voxel has the value given for 'b'. The image's values are 1"),
        (np.full((3, 3, 3), 1.4), {1: "a"}, "not segmented"),
        (np.ones((3, 3, 3, 2)), {1: "a"}, "one volume alone"),
        (np.ones((3, 3, 3)), {"a": 1}, "names by voxel value"),
    ],
)
def test_mistakes(tmp_path, values, labels, reason):
    nibabel.Nifti1Image(values, np.eye(4)).to_filename(tmp_path / "a.nii")
    with pytest.raises(InputError, match=reason):
        read_image(tmp_path / "a.nii", labels=labels, size="1 mm")


def test_too_many_voxels_are_refused_from_the_header(tmp_path):
    (tmp_path / "a.nrrd").write_text("NRRD0004\ntype: uchar\ndimension: 3\nsizes: 9000 9000 9000\nencoding: raw\n\n")
    with pytest.raises(InputError, match="9000 x 9000 x 9000 voxels need"):
        read_image(tmp_path / "a.nrrd", labels={1: "a"}, size="1 mm")
