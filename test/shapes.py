"""Made-up meshes and arms, and a brute-force test of contact that shares no code with ours."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull

from jaeri_ik import Arm
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms


def hull(points):
    """(n, 3, 3) triangles that face outwards."""
    found = ConvexHull(points)
    triangles = found.points[found.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    inward = (normals * found.equations[:, :3]).sum(axis=1) < 0
    triangles[inward] = triangles[inward, ::-1]
    return triangles


def cube(size=1.0):
    return hull(np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size)


def lump(rng, size, points=30):
    """A closed mesh with dents."""
    ball = rng.normal(size=(points, 3))
    ball = hull(ball / np.linalg.norm(ball, axis=1, keepdims=True))
    return ball * size * (1 + 0.4 * np.sin(5 * ball.sum(axis=2, keepdims=True)))


def moved(triangles, pose):
    return triangles @ pose[:3, :3].T + pose[:3, 3]


def _pierce(a, b):
    """Whether an edge of `a` passes through a triangle of `b`."""
    start, along = a.reshape(-1, 1, 3), (np.roll(a, 1, axis=1) - a).reshape(-1, 1, 3)
    u, v = b[:, 1] - b[:, 0], b[:, 2] - b[:, 0]
    away, normal = start - b[:, 0], np.cross(u, v)
    with np.errstate(all="ignore"):
        scale = -1 / (along * normal).sum(axis=2)
        t, sideways = (away * normal).sum(axis=2) * scale, np.cross(away, along)
        s, r = (sideways * v).sum(axis=2) * scale, -(sideways * u).sum(axis=2) * scale
    return bool(((t >= 0) & (t <= 1) & (s >= 0) & (r >= 0) & (s + r <= 1)).any())


def _inside(point, mesh):
    """By the solid angle under which the mesh is seen."""
    rays = mesh - point
    a, b, c = (rays / np.linalg.norm(rays, axis=2, keepdims=True)).transpose(1, 0, 2)
    below = 1 + (a * b + b * c + c * a).sum(axis=1)
    return abs(np.arctan2((a * np.cross(b, c)).sum(axis=1), below).sum()) > np.pi


def touch(a, b):
    """Of two closed meshes."""
    if (a.min((0, 1)) > b.max((0, 1))).any() or (b.min((0, 1)) > a.max((0, 1))).any():
        return False
    return _pierce(a, b) or _pierce(b, a) or _inside(a[0, 0], b) or _inside(b[0, 0], a)


def stl_text(triangles, name="part"):
    facets = "".join(
        " facet normal 0 0 0\n  outer loop\n"
        + "".join(f"   vertex {x!r} {y!r} {z!r}\n" for x, y, z in triangle)
        + "  endloop\n endfacet\n"
        for triangle in triangles.tolist()
    )
    return f"solid {name}\n{facets}endsolid {name}\n"


def stl_bytes(triangles, header=b""):
    records = np.zeros(len(triangles), [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
    records["v"] = triangles
    return header.ljust(80) + len(triangles).to_bytes(4, "little") + records.tobytes()


def with_links(urdf, contents):
    """URDF text in which the named links, which were empty, hold some XML."""
    for link, xml in contents.items():
        assert f'<link name="{link}" />' in urdf
        urdf = urdf.replace(f'<link name="{link}" />', f'<link name="{link}">{xml}</link>')
    return urdf


def collision(geometry, xyz=(0, 0, 0), rpy=(0, 0, 0)):
    xyz, rpy = (" ".join(map(str, map(float, v))) for v in (xyz, rpy))
    origin = f'<origin xyz="{xyz}" rpy="{rpy}"/>'
    return f"<collision>{origin}<geometry>{geometry}</geometry></collision>"


def dressed_urdf(arm, radius=0.03):
    """The arm with a rod on each link, from its joint most of the way to the next."""
    ends = [joint.origin[:3, 3] for joint in arm.joints] + [arm.tool[:3, 3]]
    contents = {}
    for body, end in enumerate(ends):
        if (length := np.linalg.norm(end)) > 3 * radius:
            rpy = (0, np.arccos(end[2] / length), np.arctan2(end[1], end[0]))
            rod = f'<cylinder radius="{radius}" length="{0.9 * length}"/>'
            contents[f"link{body}" if body else arm.base] = collision(rod, end / 2, rpy)
    return with_links(to_urdf(arm), contents)


def dressed(name, radius=0.03):
    arm = arms.named(name)
    return Arm.from_urdf_string(dressed_urdf(arm, radius), arm.base, arm.tip)


def at(*xyz):
    return from_rpy(xyz)
