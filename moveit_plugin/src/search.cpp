#include "search.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>

namespace jaeri_ik {
namespace {

constexpr double BESIDE = 0.1;  // a fifth of the gap between samples
constexpr double STEP_LENGTH = 0.1, STEP_TURN = 0.3, STEP_LEEWAY = 0.5;  // m, rad, and rad or m

// The library's order: by the largest move of a joint, then by all of them.
double distance(const Posture& posture, const Posture& seed) {
  double largest = 0, square = 0;
  for (size_t joint = 0; joint < posture.size(); ++joint) {
    const double move = std::abs(posture[joint] - seed[joint]);
    largest = std::max(largest, move);
    square += move * move;
  }
  return largest + 1e-11 * std::sqrt(square);
}

// Yields postures in all their turns, of which there may be millions, so it makes them as it goes.
class Turns {
 public:
  // Each of `postures` is in its turn nearest the seed, so that any other turn is further.
  Turns(const Arm& arm, const Query& query, std::vector<Posture> postures) : query_(query) {
    for (const Joint& joint : arm.joints)
      if (joint.kind != Joint::fixed) has_turns_.push_back(joint.kind == Joint::revolute);
    for (Posture& posture : postures) add({std::move(posture), 0, 0});
  }

  bool empty() const { return waiting_.empty(); }

  Posture next() {
    const Turned nearest = std::move(waiting_.extract(waiting_.begin()).mapped());
    for (size_t joint = nearest.joint; joint < has_turns_.size(); ++joint)
      for (const int way : {-1, 1}) {
        const double angle = nearest.posture[joint] + way * 2 * M_PI;
        const bool goes_back = joint == nearest.joint && way == -nearest.way;
        const bool fits = query_.lower[joint] <= angle && angle <= query_.upper[joint];
        if (!has_turns_[joint] || goes_back || !fits) continue;
        Turned further{nearest.posture, joint, way};
        further.posture[joint] = angle;
        add(std::move(further));
      }
    return nearest.posture;
  }

 private:
  // Only the joint that was turned last, and later ones, turn further. So none comes twice.
  struct Turned {
    Posture posture;
    size_t joint;
    int way;
  };

  void add(Turned turned) {
    const double key = distance(turned.posture, query_.seed);
    waiting_.emplace(key, std::move(turned));
  }

  const Query& query_;
  std::vector<bool> has_turns_;
  std::multimap<double, Turned> waiting_;
};

}  // namespace

bool keep_near_seed(Query& query, const std::vector<double>& leeway) {
  if (leeway.empty()) return true;
  if (leeway.size() != query.seed.size() || leeway.size() != query.lower.size()) return false;
  for (size_t joint = 0; joint < leeway.size(); ++joint) {
    if (!(leeway[joint] >= 0)) return false;
    query.lower[joint] = std::max(query.lower[joint], query.seed[joint] - leeway[joint]);
    query.upper[joint] = std::min(query.upper[joint], query.seed[joint] + leeway[joint]);
  }
  return true;
}

void keep_step_small(const Library& library, Query& query) {
  const std::optional<Pose> from = library.fk(query.seed);
  if (!from) return;
  double square = 0, trace = 0;
  for (int k = 0; k < 12; ++k) {
    if (k % 4 == 3) square += std::pow(query.pose[k] - (*from)[k], 2);
    if (k % 4 != 3) trace += query.pose[k] * (*from)[k];
  }
  if (std::sqrt(square) <= STEP_LENGTH && trace >= 1 + 2 * std::cos(STEP_TURN))
    keep_near_seed(query, Posture(query.seed.size(), STEP_LEEWAY));
}

Outcome search(const Arm& arm, const Library& library, const Query& query, double timeout,
               const Judge& accepts, Posture& solution) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  bool offered = false;
  const auto is_late = [&] {
    return offered && !(std::chrono::duration<double>(Clock::now() - start).count() < timeout);
  };
  const auto takes = [&](Posture& posture) {
    offered = true;
    if (accepts && !accepts(posture)) return false;
    solution = std::move(posture);
    return true;
  };

  // Along a path, the solution beside the seed spares the sweep of a seventh joint.
  const bool is_sampled = query.seed.size() > 6;
  double covered = -1;  // it stands for the first samples that are no further from the seed
  if (auto beside = is_sampled ? library.refine(query) : std::nullopt;
      beside && distance(*beside, query.seed) <= BESIDE) {
    covered = distance(*beside, query.seed) + 1e-6;
    if (takes(*beside)) return Outcome::found;
  }
  for (const bool dense : {false, true}) {
    if (dense && !(is_sampled && offered)) break;
    if (is_late()) return Outcome::timed_out;
    auto postures = accepts ? library.solve(query, dense) : library.solve(query, dense, 1);
    if (!postures) return Outcome::malformed;
    if (!accepts)
      return !postures->empty() && takes(postures->front()) ? Outcome::found : Outcome::no_solution;
    for (Turns turns(arm, query, std::move(*postures)); !turns.empty();) {
      if (is_late()) return Outcome::timed_out;
      Posture posture = turns.next();
      if ((dense || distance(posture, query.seed) > covered) && takes(posture))
        return Outcome::found;
    }
  }
  return Outcome::no_solution;
}

}  // namespace jaeri_ik
