# How one request is solved. Each default leaves things as the node has them.

# The frame that the poses are for, from the node's tip.
geometry_msgs/Pose tool
# How far the tool may be from its target, in m and rad. 0 means the node's parameter.
float64 tolerance
# A slack, such as "turn=0.5 tilt=0.1", in place of the node's. Or a turn of the tool that does not
# matter: "x", "y", "z" or "orientation".
string free_axis
# Joints that must not move: at these positions or, with names alone, where the seed has them.
sensor_msgs/JointState locked_joints
