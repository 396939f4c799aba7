"""moveit_msgs/GetPositionIK, to and from `compute_ik`. Importing this needs moveit_msgs."""

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject
from moveit_msgs.srv import GetPositionIK as GetPositionIK

from jaeri_ik.ros.solving.compute_ik import Query, Reply, Window

OBJECT_TOPICS = {
    "collision_object": CollisionObject,
    "attached_collision_object": AttachedCollisionObject,
}
_OTHER_CONSTRAINTS = ("position_constraints", "orientation_constraints", "visibility_constraints")


def to_query(request: GetPositionIK.Request) -> Query:
    """The timeout is dropped, as there is no search to cut short."""
    asked = request.ik_request
    vector = list(asked.pose_stamped_vector)
    return Query(
        targets=vector or [asked.pose_stamped],
        links=(list(asked.ik_link_names) if vector else []) or [asked.ik_link_name],
        group=asked.group_name,
        state=asked.robot_state.joint_state,
        windows=[
            Window(c.joint_name, c.position, c.tolerance_below, c.tolerance_above)
            for c in asked.constraints.joint_constraints
        ],
        other_constraints=[kind for kind in _OTHER_CONSTRAINTS if getattr(asked.constraints, kind)],
        avoid_collisions=asked.avoid_collisions,
        attached=list(asked.robot_state.attached_collision_objects),
    )


def to_response(reply: Reply) -> GetPositionIK.Response:
    """Humble's error code has no message."""
    response = GetPositionIK.Response()
    response.error_code.val = int(reply.code)
    if hasattr(response.error_code, "message"):
        response.error_code.message = reply.message
    if reply.state is not None:
        response.solution.joint_state = reply.state
    return response
