#include "arm.hpp"

#include <cmath>
#include <locale>
#include <sstream>

namespace jaeri_ik {
namespace {

std::string attribute(const std::string& text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = c == '&' || c == '<' || c == '"';
    escaped += special ? "&#" + std::to_string(c) + ";" : std::string(1, c);
  }
  return '"' + escaped + '"';
}

// Roll comes from what yaw leaves over, which stays exact at a pitch of 90 degrees.
std::array<double, 3> roll_pitch_yaw(const Pose& m) {
  const double yaw = std::atan2(m[4], m[0]), c = std::cos(yaw), s = std::sin(yaw);
  const double roll = std::atan2(s * m[2] - c * m[6], c * m[5] - s * m[1]);
  return {roll, std::atan2(-m[8], c * m[0] + s * m[4]), yaw};
}

std::ostream& operator<<(std::ostream& out, const std::array<double, 3>& v) {
  return out << '"' << v[0] << ' ' << v[1] << ' ' << v[2] << '"';
}

}  // namespace

std::string to_urdf(const Arm& arm) {
  static const char* const kinds[] = {"fixed", "revolute", "continuous", "prismatic"};
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(17);
  std::string parent = attribute(arm.base);
  out << "<robot name=" << attribute(arm.name) << ">\n<link name=" << parent << "/>\n";
  for (const Joint& joint : arm.joints) {
    const std::string child = attribute(joint.child);
    const std::array<double, 3> xyz{joint.origin[3], joint.origin[7], joint.origin[11]};
    out << "<link name=" << child << "/>\n"
        << "<joint name=" << attribute(joint.name) << " type=\"" << kinds[joint.kind] << "\">\n"
        << "  <parent link=" << parent << "/><child link=" << child << "/>\n"
        << "  <origin xyz=" << xyz << " rpy=" << roll_pitch_yaw(joint.origin) << "/>\n"
        << "  <axis xyz=" << joint.axis << "/>\n";
    if (joint.kind == Joint::revolute || joint.kind == Joint::prismatic)
      out << "  <limit lower=\"" << joint.lower << "\" upper=\"" << joint.upper << "\"/>\n";
    out << "</joint>\n";
    parent = child;
  }
  out << "</robot>\n";
  return out.str();
}

}  // namespace jaeri_ik
