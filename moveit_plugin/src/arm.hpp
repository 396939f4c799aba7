// A planning group's chain as plain data, and as the URDF that `jaeri-ik export` reads.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace jaeri_ik {

using Pose = std::array<double, 16>;  // 4 x 4, row by row
using Posture = std::vector<double>;  // a value for each joint that moves

struct Joint {
  enum Kind { fixed, revolute, continuous, prismatic };
  std::string name;
  std::string child;  // the link that it carries
  Kind kind = fixed;
  Pose origin{};  // in the link before
  std::array<double, 3> axis{0, 0, 1};
  double lower = 0, upper = 0;  // of a revolute or prismatic joint
};

struct Arm {
  std::string name;
  std::string base;
  std::vector<Joint> joints;  // from the base to the tip, with the fixed ones
};

std::string to_urdf(const Arm& arm);

}  // namespace jaeri_ik
