# colcon does not look for one package inside another.
build: {base-paths: [., interfaces, moveit_plugin]}
list: {base-paths: [., interfaces, moveit_plugin]}
test: {base-paths: [., interfaces, moveit_plugin]}
