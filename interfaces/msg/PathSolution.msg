# The branches of a path, and the trajectory along the best of them.

# These are numbered as in SolutionSet.
uint8 OK=1
uint8 UNREACHABLE=2
uint8 OUTSIDE_LIMITS=3
uint8 INVALID_TARGET=4
uint8 UNKNOWN_FRAME=5
uint8 NOT_READY=6
uint8 INVALID_SEED=7
uint8 INTERNAL_ERROR=8
# The next pose has solutions, but none that the motion can reach along the line.
uint8 DISCONTINUOUS=9
uint8 TOO_LARGE=10
# The path is covered, but cannot be timed, or not be reached safely from where the arm is.
uint8 NO_TRAJECTORY=11
# Every motion, or the way to its start, collides. The message names what touches.
uint8 IN_COLLISION=12

# The path's own header.
std_msgs/Header header
uint8 status
string message

# The share of the poses, from the first, that one continuous motion covers.
float64 fraction
# The index of the first pose that this motion does not reach, or -1.
int32 failed_at -1
Branch[] branches
# Empty unless the status is OK. Checked for collisions only with the parameter avoid_collisions.
trajectory_msgs/JointTrajectory trajectory
