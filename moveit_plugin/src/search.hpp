// Offers a pose's solutions to a judge, nearest the seed first, until it accepts one.
#pragma once

#include <functional>

#include "arm.hpp"
#include "library.hpp"

namespace jaeri_ik {

enum class Outcome { found, no_solution, timed_out, malformed };
using Judge = std::function<bool(const Posture&)>;

// Keeps each joint within its leeway of the seed. False unless there is one a joint, or none.
bool keep_near_seed(Query& query, const std::vector<double>& leeway);

// If the pose is only a step from the seed's, keeps the joints near too, so that none swings round.
void keep_step_small(const Library& library, Query& query);

// Each posture is offered in every turn within the limits; that of a continuous joint in one.
// If all samples of an arm with a spare joint are refused, closer ones follow.
// Such an arm is first offered the solution beside its seed, if there is one within 0.1.
// The first solution is offered whatever the `timeout`, in seconds. With no judge, it is taken.
Outcome search(const Arm& arm, const Library& library, const Query& query, double timeout,
               const Judge& accepts, Posture& solution);

}  // namespace jaeri_ik
