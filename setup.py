"""Installs jaeri_ik, for pip and for colcon."""

from glob import glob

from setuptools import find_packages, setup

setup(
    name="jaeri_ik",
    version="0.1.0",
    description="Every inverse-kinematics solution of a robot arm",
    license="Apache-2.0",
    packages=find_packages(include=["jaeri_ik", "jaeri_ik.*"]),
    package_data={"jaeri_ik": ["py.typed"], "jaeri_ik.export": ["*.c", "*.h"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/jaeri_ik"]),
        ("share/jaeri_ik", ["package.xml"]),
        *(
            (f"share/jaeri_ik/{folder}", glob(f"{folder}/*.*"))
            for folder in ("config", "launch", "urdf")
        ),
    ],
    python_requires=">=3.10",
    install_requires=[
        *("numpy", "PyYAML", "scipy>=1.8"),
        "numba!=0.58.0",  # which installs beside NumPy 1.21, and then refuses it
        "transforms3d>=0.4.2",  # older ones fail with NumPy 2. Ubuntu's suit Ubuntu's NumPy
        *("meshio", "numpy-stl", "pycollada"),  # for collision meshes
    ],
    extras_require={"plot": ["matplotlib"], "xacro": ["xacro"], "test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "ik_node = jaeri_ik.node:main",
            "jaeri-ik = jaeri_ik.cli.main:main",
            "ik_demo_target = jaeri_ik.ros.demo.target:main",
            "ik_rviz = jaeri_ik.ros.rviz:main",
        ]
    },
)
