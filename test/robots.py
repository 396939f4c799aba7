"""Small URDF texts for the tests."""

LIMIT = '<limit lower="-3" upper="3" velocity="2" effort="1"/>'
OFFSETS = ["0 0 0.4", "0.1 0 0", "0 0 0.5", "0.4 0 0.05", "0 0 0", "0.1 0 0"]
AXES = ["0 0 1", "0 1 0", "0 1 0", "1 0 0", "0 1 0", "1 0 0"]


def joint(name, parent, child, kind="fixed", inside=""):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<link name="{child}"/>\n<joint name="{name}" type="{kind}">{ends}{inside}</joint>\n'


def urdf(extra="", count=6, name="bot", **changed):
    """A chain from base_link to l<count>. changed[j3] = (type, inner XML) replaces a joint."""
    text = f'<robot name="{name}">\n<link name="base_link"/>\n'
    for k in range(count):
        inside = f'<origin xyz="{OFFSETS[k % 6]}"/><axis xyz="{AXES[k % 6]}"/>{LIMIT}'
        kind, inside = changed.get(f"j{k + 1}", ("revolute", inside))
        text += joint(f"j{k + 1}", f"l{k}" if k else "base_link", f"l{k + 1}", kind, inside)
    return f"{text}{extra}</robot>\n"


# As ROS-Industrial has them: a side frame turned half round, and a tool behind two fixed joints.
FRAMES = (
    joint("side", "base_link", "base", inside='<origin rpy="0 0 3.141592653589793"/>')
    + joint("f1", "l6", "flange", inside='<origin xyz="0.02 0 0" rpy="0 1.2 0"/>')
    + joint("f2", "flange", "tool0", inside='<origin xyz="0 0.01 0.1" rpy="0.3 0 0.5"/>')
)


def xacro(inside, name="bot"):
    return f'<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="{name}">\n{inside}</robot>\n'


def package(folder, name, files=None):
    """Write a package with these files, and return its folder."""
    manifest = {"package.xml": f"<package><name>{name}</name></package>"}
    for file, text in (manifest | (files or {})).items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    return folder


# urdf(FRAMES), as a macro of its first joint's height.
BODY = urdf(FRAMES).split("\n", 1)[1].removesuffix("</robot>\n").replace("0 0 0.4", "0 0 ${height}")
MACRO = xacro(f'<xacro:macro name="body" params="height">{BODY}</xacro:macro>')
TOP = xacro(
    '<xacro:include filename="$(find bot_parts)/urdf/body.xacro"/>\n'
    '<xacro:arg name="label" default=""/><xacro:body height="$(arg height)"/>\n'
)
SRDF = """<robot name="bot">
<group name="arm"><chain base_link="base_link" tip_link="flange"/></group>
<group name="with_tool"><chain base_link="base_link" tip_link="tool0"/></group>
<group name="wrist"><joint name="j5"/><joint name="j6"/></group>
</robot>"""


def maker(folder):
    """Write an arm that needs height:=0.4 and a package path; return the node's parameters."""
    package(folder / "far/a/b/c/d/parts", "bot_parts", {"urdf/body.xacro": MACRO})
    top = package(folder / "ws/src/bot", "bot", {"urdf/bot.urdf.xacro": TOP, "bot.srdf": SRDF})
    return {
        "arm_file": top / "urdf/bot.urdf.xacro",
        "package_paths": folder / "far/a/b",
        "srdf": top / "bot.srdf",
    }
