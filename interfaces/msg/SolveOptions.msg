# How one request is solved. Each default leaves things as the node has them.

# The frame that the poses are for, from the node's tip.
geometry_msgs/Pose tool
# How far the tool may be from its target, in m and rad. 0 means the node's parameter.
float64 tolerance
# A turn of the tool that does not matter, and joints that must not move. Both must be empty: a
# six-joint arm needs all its joints for a pose, and a request that fills them is refused.
string free_axis
sensor_msgs/JointState locked_joints
