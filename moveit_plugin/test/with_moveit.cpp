// Loads plugins as MoveIt does, times RobotState::setFromIK on each, and checks the calls of ours.
// with_moveit URDF SRDF GROUP POSES [OTHER_PLUGIN...]. Exits with 1 if one does not start.
#include <urdf_parser/urdf_parser.h>

#include <chrono>
#include <numeric>
#include <pluginlib/class_loader.hpp>
#include <rclcpp/rclcpp.hpp>
#if __has_include(<moveit/robot_state/robot_state.hpp>)
#include <moveit/robot_state/robot_state.hpp>
#else
#include <moveit/robot_state/robot_state.h>
#endif

#include "check.hpp"

using moveit::core::JointModelGroup;
using moveit::core::RobotState;
using Posture = std::vector<double>;
using Code = moveit_msgs::msg::MoveItErrorCodes;
constexpr double TIMEOUT = 0.05;

Posture posture_of(const RobotState& state, const JointModelGroup* group) {
  Posture posture;
  state.copyJointGroupPositions(group, posture);
  return posture;
}

// Every plugin gets the same poses and seeds. Returns whether all were solved within 1e-9.
bool measure(RobotState state, const JointModelGroup* group, int count, bool near) {
  random_numbers::RandomNumberGenerator random(16);
  const std::string& tip = group->getSolverInstance()->getTipFrame();
  std::vector<double> times;
  double worst = 0;
  int solved = 0;
  for (int k = 0; k < count; ++k) {
    state.setToRandomPositions(group, random);
    const Eigen::Isometry3d pose = state.getGlobalLinkTransform(tip);
    Posture seed = posture_of(state, group);
    for (double& value : seed) value += random.uniformReal(-0.05, 0.05);
    state.setJointGroupPositions(group, seed);
    near ? state.enforceBounds(group) : state.setToRandomPositions(group, random);
    const auto start = std::chrono::steady_clock::now();
    const bool found = state.setFromIK(group, pose, TIMEOUT);
    const std::chrono::duration<double, std::micro> took = std::chrono::steady_clock::now() - start;
    times.push_back(took.count());
    if (!found || !state.satisfiesBounds(group)) continue;
    worst = std::max(
        worst, (state.getGlobalLinkTransform(tip).matrix() - pose.matrix()).cwiseAbs().maxCoeff());
    ++solved;
  }
  std::sort(times.begin(), times.end());
  std::printf(
      "  %s seeds: %d of %d solved, worst error %.1e; mean %.1f, median %.1f, p99 %.0f us\n",
      near ? "near" : "random", solved, count, worst,
      std::accumulate(times.begin(), times.end(), 0.0) / count, times[count / 2],
      times[count * 99 / 100]);
  return solved == count && worst < 1e-9;
}

void check_calls(RobotState state, moveit::core::RobotModel& model, JointModelGroup* group,
                 random_numbers::RandomNumberGenerator& random) {
  const kinematics::KinematicsBasePtr solver = group->getSolverInstance();
  const std::string& tip = solver->getTipFrame();
  CHECK(solver->getJointNames() == group->getVariableNames());
  state.setToRandomPositions(group, random);
  const Eigen::Isometry3d target = state.getGlobalLinkTransform(tip);
  const Posture known = posture_of(state, group), zeros(known.size());
  Posture solution;
  Code code;

  // FK, and the call for many solutions.
  std::vector<geometry_msgs::msg::Pose> poses, none;
  CHECK(!solver->getPositionFK({"no such link"}, known, poses) &&
        !solver->getPositionFK({tip}, {0.0}, poses));
  CHECK(solver->getPositionFK({tip}, known, poses) && poses.size() == 1);
  std::vector<Posture> all;
  kinematics::KinematicsResult result;
  CHECK(!solver->getPositionIK(none, known, all, result, {}) &&
        result.kinematic_error == kinematics::KinematicErrors::EMPTY_TIP_POSES);
  CHECK(solver->getPositionIK(poses, known, all, result, {}) && gap(all[0], known) < 1e-6);
  for (const Posture& posture : all) {
    state.setJointGroupPositions(group, posture);
    CHECK(state.satisfiesBounds(group) && state.getGlobalLinkTransform(tip).isApprox(target, 1e-8));
  }

  // The validity callback gets the first solution, then the others.
  std::vector<Posture> offers;
  state.setJointGroupPositions(group, known);
  Eigen::Isometry3d nowhere = target;
  nowhere.translation().x() = 100;
  CHECK(!state.setFromIK(group, nowhere, TIMEOUT) && posture_of(state, group) == known);
  const auto judge = [&](const auto&, const Posture& posture, Code& verdict) {
    offers.push_back(posture);
    verdict.val = posture == all.back() ? Code::SUCCESS : Code::NO_IK_SOLUTION;
  };
  CHECK(solver->searchPositionIK(poses[0], known, 100.0, solution, judge, code));
  CHECK(code.val == Code::SUCCESS && solution == all.back() && offers.size() >= all.size());
  CHECK(all.size() == 1 ||
        (!solver->searchPositionIK(poses[0], known, 0.0, solution, judge, code) &&
         code.val == Code::TIMED_OUT));
  const auto is_near = [&](RobotState*, const JointModelGroup*, const double* values) {
    return gap(Posture(values, values + known.size()), known) < 1e-6;
  };
  state.setJointGroupPositions(group, known.size() > 6 ? known : all.back());
  if (group->getContinuousJointModels().empty())
    CHECK(state.setFromIK(group, target, 100.0, is_near) &&
          gap(posture_of(state, group), known) < 1e-6);

  // Consistency limits.
  Posture seed = known;
  seed[1] += 0.01;
  CHECK(solver->searchPositionIK(poses[0], seed, TIMEOUT, Posture(seed.size(), 0.02), solution,
                                 code));
  CHECK(gap(solution, seed) <= 0.02 + 1e-15);
  CHECK(!solver->searchPositionIK(poses[0], seed, TIMEOUT, Posture(seed.size(), 1e-6), solution,
                                  code));
  CHECK(code.val == Code::NO_IK_SOLUTION);

  // Bounds that change after the start.
  moveit::core::JointModel* joint = model.getJointModel(solver->getJointNames()[1]);
  const moveit::core::VariableBounds before = joint->getVariableBounds()[0];
  moveit::core::VariableBounds narrow = before;
  narrow.min_position_ = known[1] - 0.01, narrow.max_position_ = known[1] + 0.01;
  narrow.position_bounded_ = true;
  joint->setVariableBounds(joint->getName(), narrow);
  CHECK(solver->getPositionIK(poses, zeros, all, result, {}));
  for (const Posture& posture : all) CHECK(std::abs(posture[1] - known[1]) <= 0.01 + 1e-15);

  // Servo's step past a bound fails, or is made without a swing.
  kinematics::KinematicsQueryOptions servo;
  servo.return_approximate_solution = true;
  narrow = before, narrow.position_bounded_ = true;
  seed = known, narrow.max_position_ = seed[1] -= 0.01;
  joint->setVariableBounds(joint->getName(), narrow);
  CHECK(!solver->searchPositionIK(poses[0], seed, TIMEOUT, solution, code, servo) ||
        gap(solution, seed) <= 0.5);
  joint->setVariableBounds(joint->getName(), before);
  CHECK(solver->searchPositionIK(poses[0], seed, TIMEOUT, solution, code, servo));

  // A redundant joint stays at the seed's value when it is locked.
  kinematics::KinematicsQueryOptions locked;
  locked.lock_redundant_joints = true;
  CHECK(solver->setRedundantJoints(std::vector<unsigned int>{0}));
  seed = zeros, seed[0] = known[0];
  CHECK(solver->getPositionIK(poses[0], seed, solution, code, locked) && solution[0] == known[0]);
  solver->setRedundantJoints(std::vector<unsigned int>{});

  // Malformed input.
  CHECK(!solver->getPositionIK(poses[0], {}, solution, code));
  CHECK(!solver->getPositionIK(poses[0], Posture(known.size(), NAN), solution, code));
  poses[0].orientation.set__x(0).set__y(0).set__z(0).set__w(0);
  CHECK(!solver->getPositionIK(poses[0], known, solution, code) &&
        code.val == Code::NO_IK_SOLUTION);
}

int run(int count, char** words) {
  const auto node = std::make_shared<rclcpp::Node>("with_moveit");
  pluginlib::ClassLoader<kinematics::KinematicsBase> loader("moveit_core",
                                                            "kinematics::KinematicsBase");
  const urdf::ModelInterfaceSharedPtr urdf = urdf::parseURDFFile(words[1]);
  const auto srdf = std::make_shared<srdf::Model>();
  CHECK(urdf && srdf->initFile(*urdf, words[2]));
  std::vector<std::string> names{"jaeri_ik_moveit/KinematicsPlugin"};
  names.insert(names.end(), words + 5, words + count);
  for (const std::string& name : names) {
    const auto model = std::make_shared<moveit::core::RobotModel>(urdf, srdf);
    JointModelGroup* group = model->getJointModelGroup(words[3]);
    CHECK(group);
    // MoveIt's loader chooses the base and the tip like this.
    const std::string base = group->getLinkModels().front()->getParentLinkModel()->getName();
    const kinematics::KinematicsBasePtr solver = loader.createUniqueInstance(name);
    if (!solver->initialize(node, *model, words[3], base, {group->getLinkModelNames().back()}, 0.1))
      return 1;
    group->setSolverAllocators([&](const JointModelGroup*) { return solver; });
    RobotState state(model);
    state.setToDefaultValues();
    std::puts(name.c_str());
    for (const bool near : {false, true})
      CHECK(measure(state, group, std::atoi(words[4]), near) || name != names[0]);
    random_numbers::RandomNumberGenerator random(1);
    for (int trial = 0; trial < 100 && name == names[0]; ++trial)
      check_calls(state, *model, group, random);
  }
  return 0;
}

int main(int count, char** words) {
  CHECK(count >= 5);
  rclcpp::init(0, nullptr);
  const int code = run(count, words);
  rclcpp::shutdown();
  return code;
}
