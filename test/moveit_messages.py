"""MoveIt's messages for obstacles or, where they are not installed, classes with their fields."""

import copy

from geometry_msgs.msg import Pose
from std_msgs.msg import Header


def _message(name, **defaults):
    def fill(self, **fields):
        assert fields.keys() <= defaults.keys()
        vars(self).update(copy.deepcopy(defaults) | fields)

    return type(name, (), {"__init__": fill, **defaults})


try:
    from moveit_msgs.msg import AttachedCollisionObject, CollisionObject
    from shape_msgs.msg import Mesh, MeshTriangle, Plane, SolidPrimitive
except ImportError:
    _LISTS = ("primitives", "primitive_poses", "meshes", "mesh_poses", "planes", "plane_poses")
    CollisionObject = _message(
        "CollisionObject",
        **{"ADD": b"\0", "REMOVE": b"\1", "APPEND": b"\2", "MOVE": b"\3", "operation": b"\0"},
        **{"header": Header(), "pose": Pose(), "id": ""},
        **{name: [] for name in _LISTS},
    )
    AttachedCollisionObject = _message(
        "AttachedCollisionObject", link_name="", object=CollisionObject(), touch_links=[]
    )
    SolidPrimitive = _message(
        "SolidPrimitive", BOX=1, SPHERE=2, CYLINDER=3, CONE=4, type=0, dimensions=[]
    )
    Mesh = _message("Mesh", triangles=[], vertices=[])
    MeshTriangle = _message("MeshTriangle", vertex_indices=[0, 0, 0])
    Plane = _message("Plane", coef=[0.0] * 4)
