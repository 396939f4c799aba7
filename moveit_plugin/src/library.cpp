#include "library.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <stdexcept>

namespace jaeri_ik {
namespace {

constexpr int INTERFACE = 1;

template <typename Function>
Function function(void* handle, const char* name) {
  if (void* address = dlsym(handle, name)) return reinterpret_cast<Function>(address);
  throw std::runtime_error(std::string("the exported library lacks ") + name);
}

}  // namespace

Library::Library(const std::filesystem::path& file) {
  void* handle = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!handle) throw std::runtime_error(dlerror());
  handle_.reset(handle, dlclose);
  const auto number = [&](const char* name) { return function<int (*)()>(handle, name)(); };
  if (number("jaeri_ik_interface") != INTERFACE)
    throw std::runtime_error("jaeri_ik and jaeri_ik_moveit differ in version: build both again");
  joints_ = number("jaeri_ik_joints");
  most_ = number("jaeri_ik_most");
  solve_ = function<decltype(solve_)>(handle, "jaeri_ik_solve_within");
  refine_ = function<decltype(refine_)>(handle, "jaeri_ik_refine");
  fk_ = function<decltype(fk_)>(handle, "jaeri_ik_fk");
  if (!fk(Posture(joints_))) throw std::runtime_error(file.string() + " is for another processor");
}

std::optional<std::vector<Posture>> Library::solve(const Query& query, bool dense, int most) const {
  if (!fits(query)) return std::nullopt;
  most = std::clamp(most, 0, most_);
  const std::unique_ptr<double[]> rows(new double[most * joints_]);
  const int count = solve_(query.pose.data(), query.seed.data(), query.lower.data(),
                           query.upper.data(), dense, rows.get(), most);
  if (count < 0) return std::nullopt;
  std::vector<Posture> postures;
  postures.reserve(count);
  for (const double* row = rows.get(); row < rows.get() + count * joints_; row += joints_)
    postures.emplace_back(row, row + joints_);
  return postures;
}

std::optional<Posture> Library::refine(const Query& query) const {
  Posture posture(joints_);
  if (!fits(query) || refine_(query.pose.data(), query.seed.data(), query.lower.data(),
                              query.upper.data(), posture.data()) < 1)
    return std::nullopt;
  return posture;
}

bool Library::fits(const Query& query) const {
  return query.seed.size() == joints_ && query.lower.size() == joints_ &&
         query.upper.size() == joints_;
}

std::optional<Pose> Library::fk(const Posture& posture) const {
  Pose pose;
  if (posture.size() != joints_ || fk_(posture.data(), pose.data()) < 0) return std::nullopt;
  return pose;
}

}  // namespace jaeri_ik
