// Exports each arm once, and keeps its library beside the kernels that Python caches.
#pragma once

#include <functional>

#include "arm.hpp"
#include "library.hpp"

namespace jaeri_ik {

// Calls `before_export` if it has to wait for one. Throws std::runtime_error, with one line.
Library library_for(const Arm& arm, const std::function<void()>& before_export);

}  // namespace jaeri_ik
