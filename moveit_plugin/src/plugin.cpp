// The MoveIt kinematics plugin: it translates MoveIt's calls, and is the only file that knows ROS.
#include <algorithm>
#include <limits>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/logging.hpp>
#if __has_include(<moveit/kinematics_base/kinematics_base.hpp>)
#include <moveit/kinematics_base/kinematics_base.hpp>
#include <moveit/robot_state/robot_state.hpp>
#else  // Humble
#include <moveit/kinematics_base/kinematics_base.h>
#include <moveit/robot_state/robot_state.h>
#endif

#include "cache.hpp"
#include "search.hpp"

namespace jaeri_ik {
namespace {

namespace core = moveit::core;
using Code = moveit_msgs::msg::MoveItErrorCodes;
using Options = kinematics::KinematicsQueryOptions;
using PoseMessage = geometry_msgs::msg::Pose;
using Matrix = Eigen::Matrix<double, 4, 4, Eigen::RowMajor>;
constexpr double INFINITE = std::numeric_limits<double>::infinity();

Pose to_pose(const Eigen::Isometry3d& transform) {
  Pose pose;
  Eigen::Map<Matrix>(pose.data()) = transform.matrix();
  return pose;
}

Pose to_pose(const PoseMessage& message) {
  const auto& [p, q] = std::tie(message.position, message.orientation);
  Eigen::Quaterniond turn(q.w, q.x, q.y, q.z);
  const double length = turn.norm();
  turn.coeffs() /= length > 1e-6 && length < INFINITE ? length : NAN;  // zeros are no rotation
  return to_pose(Eigen::Translation3d(p.x, p.y, p.z) * turn);
}

PoseMessage to_message(const Eigen::Isometry3d& transform) {
  const Eigen::Vector3d p = transform.translation();
  const Eigen::Quaterniond q(transform.linear());
  PoseMessage message;
  message.position.set__x(p.x()).set__y(p.y()).set__z(p.z());
  message.orientation.set__x(q.x()).set__y(q.y()).set__z(q.z()).set__w(q.w());
  return message;
}

// The joint that carries a link.
Joint joint_of(const core::LinkModel& link) {
  const core::JointModel* model = link.getParentJointModel();
  Joint joint{model->getName(), link.getName(), Joint::fixed,
              to_pose(link.getJointOriginTransform())};
  if (model->getType() == core::JointModel::FIXED) return joint;
  if (model->getMimic()) throw std::runtime_error("the joint " + joint.name + " mimics another");
  Eigen::Map<Eigen::Vector3d> axis(joint.axis.data());
  if (const auto* turning = dynamic_cast<const core::RevoluteJointModel*>(model)) {
    joint.kind = turning->isContinuous() ? Joint::continuous : Joint::revolute;
    axis = turning->getAxis();
  } else if (const auto* sliding = dynamic_cast<const core::PrismaticJointModel*>(model)) {
    joint.kind = Joint::prismatic;
    axis = sliding->getAxis();
  } else {
    throw std::runtime_error("the joint " + joint.name + " is planar or floating");
  }
  joint.lower = model->getVariableBounds()[0].min_position_;
  joint.upper = model->getVariableBounds()[0].max_position_;
  return joint;
}

}  // namespace

class KinematicsPlugin : public kinematics::KinematicsBase {
 public:
  using KinematicsBase::searchPositionIK;

  bool initialize(const rclcpp::Node::SharedPtr& node, const core::RobotModel& model,
                  const std::string& group, const std::string& base,
                  const std::vector<std::string>& tips, double discretization) override {
    node_ = node;
    storeValues(model, group, base, tips, discretization);
    supported_methods_.push_back(kinematics::DiscretizationMethods::ALL_DISCRETIZED);
    const rclcpp::Logger logger = rclcpp::get_logger("jaeri_ik");
    try {
      read_chain();
      library_ = library_for(arm_, [&] {
        RCLCPP_INFO(logger, "Preparing the group %s, which may take a minute or two this once",
                    group.c_str());
      });
      compare_with_model();
      return true;
    } catch (const std::exception& error) {
      library_.reset();
      RCLCPP_ERROR(logger, "Cannot solve the group %s: %s", group.c_str(), error.what());
      return false;
    }
  }

  bool searchPositionIK(const PoseMessage& pose, const Posture& seed, double timeout,
                        const std::vector<double>& consistency_limits, Posture& solution,
                        const IKCallbackFn& callback, Code& code,
                        const Options& options) const override {
    const auto accepts = [&](const Posture& posture) {
      code.val = Code::SUCCESS;
      callback(pose, posture, code);
      return code.val == Code::SUCCESS;
    };
    Query query = query_for(pose, seed, options.lock_redundant_joints);
    // Servo asks so, with no consistency limits, and drives the arm straight at the answer.
    if (library_ && options.return_approximate_solution) keep_step_small(*library_, query);
    Outcome outcome = Outcome::malformed;
    if (library_ && keep_near_seed(query, consistency_limits))
      outcome = search(arm_, *library_, query, timeout, callback ? accepts : Judge(), solution);
    code.val = outcome == Outcome::found       ? Code::SUCCESS
               : outcome == Outcome::timed_out ? Code::TIMED_OUT
                                               : Code::NO_IK_SOLUTION;
    return outcome == Outcome::found;
  }

  bool searchPositionIK(const PoseMessage& pose, const Posture& seed, double timeout,
                        Posture& solution, const IKCallbackFn& callback, Code& code,
                        const Options& options) const override {
    return searchPositionIK(pose, seed, timeout, {}, solution, callback, code, options);
  }

  bool searchPositionIK(const PoseMessage& pose, const Posture& seed, double timeout,
                        const std::vector<double>& consistency_limits, Posture& solution,
                        Code& code, const Options& options) const override {
    return searchPositionIK(pose, seed, timeout, consistency_limits, solution, {}, code, options);
  }

  bool searchPositionIK(const PoseMessage& pose, const Posture& seed, double timeout,
                        Posture& solution, Code& code, const Options& options) const override {
    return searchPositionIK(pose, seed, timeout, {}, solution, {}, code, options);
  }

  bool getPositionIK(const PoseMessage& pose, const Posture& seed, Posture& solution, Code& code,
                     const Options& options) const override {
    return searchPositionIK(pose, seed, 0.0, solution, code, options);
  }

  // Each posture once, in its turn nearest the seed.
  bool getPositionIK(const std::vector<PoseMessage>& poses, const Posture& seed,
                     std::vector<Posture>& solutions, kinematics::KinematicsResult& result,
                     const Options& options) const override {
    using Error = kinematics::KinematicError;
    const auto method = options.discretization_method;
    solutions.clear();
    if (!library_) {
      result.kinematic_error = Error::SOLVER_NOT_ACTIVE;
    } else if (poses.size() != 1) {
      result.kinematic_error =
          poses.empty() ? Error::EMPTY_TIP_POSES : Error::MULTIPLE_TIPS_NOT_SUPPORTED;
    } else if (!std::count(supported_methods_.begin(), supported_methods_.end(), method)) {
      result.kinematic_error = Error::UNSUPORTED_DISCRETIZATION_REQUESTED;
    } else {
      const bool locked = options.lock_redundant_joints ||
                          method == kinematics::DiscretizationMethods::NO_DISCRETIZATION;
      if (auto found = library_->solve(query_for(poses[0], seed, locked)))
        solutions = std::move(*found);
      result.kinematic_error = solutions.empty() ? Error::NO_SOLUTION : Error::OK;
    }
    result.solution_percentage = solutions.empty() ? 0.0 : 1.0;
    return !solutions.empty();
  }

  // For the base, and for any link of the chain.
  bool getPositionFK(const std::vector<std::string>& links, const Posture& posture,
                     std::vector<PoseMessage>& poses) const override {
    poses.clear();
    if (!library_ || !library_->fk(posture)) return false;
    for (const std::string& link : links)
      if (link != base_frame_ && !std::count(link_names_.begin(), link_names_.end(), link))
        return false;
    for (const std::string& link : links) poses.push_back(to_message(model_fk(link, posture)));
    return true;
  }

  const std::vector<std::string>& getJointNames() const override { return joint_names_; }
  const std::vector<std::string>& getLinkNames() const override { return link_names_; }

 private:
  void read_chain() {
    if (!robot_model_->hasJointModelGroup(group_name_)) throw std::runtime_error("it is unknown");
    if (tip_frames_.size() != 1 || !robot_model_->hasLinkModel(tip_frames_[0]))
      throw std::runtime_error("it needs one link as its tip");
    arm_ = {group_name_, base_frame_, {}};
    joints_.clear(), joint_names_.clear(), link_names_.clear();
    const core::LinkModel* link = robot_model_->getLinkModel(tip_frames_[0]);
    for (; link && link->getName() != base_frame_; link = link->getParentLinkModel())
      arm_.joints.insert(arm_.joints.begin(), joint_of(*link));
    if (!link) throw std::runtime_error("its tip does not descend from " + base_frame_);
    const core::JointModelGroup* group = robot_model_->getJointModelGroup(group_name_);
    for (const Joint& joint : arm_.joints) {
      link_names_.push_back(joint.child);
      if (joint.kind == Joint::fixed) continue;
      if (!group->hasJointModel(joint.name))
        throw std::runtime_error("it lacks the joint " + joint.name + ", which moves its tip");
      joint_names_.push_back(joint.name);
      joints_.push_back(robot_model_->getJointModel(joint.name));
    }
    if (group->getVariableCount() != joints_.size())
      throw std::runtime_error("it is not one chain from " + base_frame_ + " to " + tip_frames_[0]);
  }

  Eigen::Isometry3d model_fk(const std::string& link, const Posture& posture) const {
    core::RobotState state(robot_model_);
    state.setToDefaultValues();
    state.setVariablePositions(joint_names_, posture);
    state.update();
    return state.getGlobalLinkTransform(base_frame_).inverse() * state.getGlobalLinkTransform(link);
  }

  // Whatever the cache held, it must be the arm that MoveIt will move.
  void compare_with_model() const {
    Posture posture(joints_.size());
    for (int trial = 0, count = 0; trial < 10; ++trial) {
      for (double& value : posture) value = 3 * std::sin(++count);
      const std::optional<Pose> pose = library_->fk(posture);
      const Matrix expected = model_fk(tip_frames_[0], posture).matrix();
      if (!pose || !((Matrix(pose->data()) - expected).norm() < 1e-9))
        throw std::runtime_error("the exported library disagrees with the robot's model");
    }
  }

  // The bounds are the model's as they are now. `locked` holds the joints of setRedundantJoints.
  Query query_for(const PoseMessage& pose, const Posture& seed, bool locked) const {
    Query query{to_pose(pose), seed, Posture(joints_.size()), Posture(joints_.size())};
    for (size_t k = 0; k < joints_.size(); ++k) {
      const core::VariableBounds& bounds = joints_[k]->getVariableBounds()[0];
      query.lower[k] = bounds.position_bounded_ ? bounds.min_position_ : -INFINITE;
      query.upper[k] = bounds.position_bounded_ ? bounds.max_position_ : INFINITE;
    }
    if (locked && !redundant_joint_indices_.empty()) {
      std::vector<double> leeway(joints_.size(), INFINITE);
      for (const unsigned int joint : redundant_joint_indices_) leeway.at(joint) = 0.0;
      keep_near_seed(query, leeway);  // a seed of the wrong size is refused by the library
    }
    return query;
  }

  Arm arm_;
  std::optional<Library> library_;
  std::vector<const core::JointModel*> joints_;  // those that move
  std::vector<std::string> joint_names_, link_names_;
};

}  // namespace jaeri_ik

PLUGINLIB_EXPORT_CLASS(jaeri_ik::KinematicsPlugin, kinematics::KinematicsBase)
