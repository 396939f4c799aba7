# A thing for the arm to keep clear of. It replaces any of the same name.

# Only moves an obstacle that is there.
uint8 SAME_SHAPE=0
uint8 BOX=1
uint8 CYLINDER=2
uint8 SPHERE=3
uint8 MESH=4
# Everything below the xy plane of the pose.
uint8 FLOOR=5

string name
uint8 shape
# In metres. A box: x, y and z. A cylinder, along z: its radius and length. A sphere: its radius.
# A mesh: nothing, one scale or three.
float64[] dimensions
# An STL, COLLADA or OBJ file on the node's computer: a path, file:// or package://.
string mesh
# Of its centre. An empty frame_id means the arm's base or, if it is held, the tip.
geometry_msgs/PoseStamped pose
# It moves with the tool.
bool held
# The links and obstacles that it may touch. This replaces the list that it had.
string[] may_touch
