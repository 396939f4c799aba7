// Checks the plugin's core on a made-up arm: without_moveit JOINTS. Exits with 1 if it cannot load.
#include <chrono>
#include <set>
#include <thread>

#include "cache.hpp"
#include "check.hpp"
#include "search.hpp"

using namespace jaeri_ik;

// Its origins have a pitch of 90 degrees, and its names need escaping.
Arm made_up_arm(int joints) {
  Arm arm{"a <group>", "-base & \"co\"", {}};
  for (int k = 0; k < joints; ++k) {
    const double c = std::cos(0.4 * k), s = std::sin(0.4 * k),
                 reach = k == 0   ? 10.0
                         : k == 3 ? 4.0
                                  : 3.0;
    arm.joints.push_back({"joint" + std::to_string(k),
                          "link" + std::to_string(k),
                          k == 1 ? Joint::continuous : Joint::revolute,
                          {0, s, c, 0.05 * k, 0, c, -s, 0.1, -1, 0, 0, 0.2, 0, 0, 0, 1},
                          {0, 0, 1},
                          -reach,
                          reach});
  }
  arm.joints.push_back({"flange", "tip", Joint::fixed, arm.joints[0].origin});
  return arm;
}

Pose pose_at_zero(const Arm& arm) {
  Pose pose{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  for (const Joint& joint : arm.joints) {
    Pose product{};
    for (int k = 0; k < 64; ++k)
      product[k / 4] += pose[k / 16 * 4 + k % 4] * joint.origin[k % 4 * 4 + k / 4 % 4];
    pose = product;
  }
  return pose;
}

void check_search(const Arm& arm, const Library& library, const Posture& known) {
  const size_t joints = known.size();
  Query query{*library.fk(known), Posture(joints, 0.3), {}, {}};
  for (size_t k = 0; k < joints; ++k) {
    query.upper.push_back(arm.joints[k].kind == Joint::continuous ? INFINITY : arm.joints[k].upper);
    query.lower.push_back(-query.upper.back());
  }
  Posture solution;
  std::vector<Posture> offers;
  const Judge refuses = [&](const Posture& posture) { return offers.push_back(posture), false; };

  // Every turn of every posture is offered once, nearest first; and then any closer samples.
  CHECK(search(arm, library, query, 100, refuses, solution) == Outcome::no_solution);
  CHECK(solution.empty());
  size_t start = 0;
  for (int dense = 0; dense <= (joints > 6); ++dense) {
    const std::vector<Posture> postures = *library.solve(query, dense);
    size_t count = 0;
    for (const Posture& posture : postures) {
      size_t turns = 1;
      for (const size_t k : {0, 3})
        turns *= std::floor((query.upper[k] - posture[k]) / (2 * M_PI)) -
                 std::ceil((query.lower[k] - posture[k]) / (2 * M_PI)) + 1;
      count += turns;
    }
    CHECK(count > 0 && start + count <= offers.size());
    CHECK(std::set<Posture>(&offers[start], &offers[start] + count).size() == count);
    for (size_t k = start + 1; k < start + count; ++k)
      CHECK(gap(offers[k - 1], query.seed) <= gap(offers[k], query.seed) + 1e-9);
    start += count;
  }
  CHECK(start == offers.size());
  for (const Posture& offer : offers) {
    CHECK(gap(*library.fk(offer), query.pose) < 1e-9);
    for (size_t k = 0; k < joints; ++k)
      CHECK(query.lower[k] <= offer[k] && offer[k] <= query.upper[k]);
  }

  CHECK(search(arm, library, query, 0, {}, solution) == Outcome::found && solution == offers[0]);
  const Judge takes_third = [&](const Posture& posture) { return posture == offers[2]; };
  CHECK(search(arm, library, query, 100, takes_third, solution) == Outcome::found);
  CHECK(solution == offers[2]);

  offers.clear();
  const Judge slow = [&](const Posture& posture) {
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
    return refuses(posture);
  };
  CHECK(search(arm, library, query, 0.002, slow, solution) == Outcome::timed_out);
  CHECK(offers.size() == 1);

  Query near = query;
  near.seed = known;
  near.seed[2] += 0.01;
  CHECK(!keep_near_seed(near, {0.1}) && !keep_near_seed(near, Posture(joints, NAN)));
  CHECK(keep_near_seed(near, Posture(joints, 0.02)));
  offers.clear();
  CHECK(search(arm, library, near, 100, refuses, solution) == Outcome::no_solution);
  CHECK(!offers.empty());
  for (const Posture& offer : offers) CHECK(gap(offer, near.seed) <= 0.02 + 1e-15);

  // A seed that is a solution is kept.
  near.seed = known;
  CHECK(search(arm, library, near, 0, {}, solution) == Outcome::found &&
        gap(solution, known) < 1e-7);

  // A step past a joint's limit is refused, though a whole turn back would reach the pose.
  Query step = query;
  step.seed = known;
  step.upper[0] = step.seed[0] -= 0.01;
  CHECK(search(arm, library, step, 100, {}, solution) == Outcome::found);
  keep_step_small(library, step);
  CHECK(search(arm, library, step, 100, {}, solution) == Outcome::no_solution ||
        gap(solution, step.seed) <= 0.5);
  CHECK(step.lower[0] == step.seed[0] - 0.5);
  Query far = query;
  keep_step_small(library, far);
  CHECK(far.lower == query.lower && far.upper == query.upper);

  query.pose[3] = 100;
  CHECK(search(arm, library, query, 100, {}, solution) == Outcome::no_solution);
  query.pose[3] = NAN;
  CHECK(search(arm, library, query, 100, {}, solution) == Outcome::malformed);
  near.seed.pop_back();
  CHECK(search(arm, library, near, 100, {}, solution) == Outcome::malformed);
}

int main(int, char** words) try {
  const int joints = std::atoi(words[1]);
  const Arm arm = made_up_arm(joints);
  const Library library = library_for(arm, [] { std::puts("exporting"); });
  CHECK(gap(*library.fk(Posture(joints)), pose_at_zero(arm)) < 1e-14);
  Posture known(joints);
  for (int trial = 0, count = 0; trial < (joints > 6 ? 2 : 20); ++trial) {
    for (double& value : known) value = 2.9 * std::sin(++count);
    check_search(arm, library, known);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
