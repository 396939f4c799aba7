# Every joint solution of one pose, or the reason why there is none.

uint8 OK=1
uint8 UNREACHABLE=2
uint8 OUTSIDE_LIMITS=3
uint8 INVALID_TARGET=4
uint8 UNKNOWN_FRAME=5
uint8 NOT_READY=6
uint8 INVALID_SEED=7
uint8 INTERNAL_ERROR=8
# Every solution collides. The message names what touches.
uint8 IN_COLLISION=12

# The target's own header, by which an answer is matched to its question.
std_msgs/Header header
uint8 status
string message

# Nearest the seed first. Positions only.
sensor_msgs/JointState[] solutions
# For each solution, the larger of the tip's distance (m) and angle (rad) from the target.
float64[] errors
# For each solution, whether it is singular. It may then stand for a continuum.
bool[] singular
