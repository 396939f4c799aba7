// A library that `jaeri-ik export` wrote, loaded. Its jaeri_ik.h describes the calls.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "arm.hpp"

namespace jaeri_ik {

struct Query {
  Pose pose;
  Posture seed, lower, upper;
};

class Library {
 public:
  // Throws std::runtime_error if the file cannot be loaded, or cannot run on this processor.
  explicit Library(const std::filesystem::path& file);

  // At most `most` postures, nearest the seed first. Nothing for a malformed query.
  std::optional<std::vector<Posture>> solve(const Query& query, bool dense = false,
                                            int most = 1 << 30) const;
  std::optional<Posture> refine(const Query& query) const;
  std::optional<Pose> fk(const Posture& posture) const;

 private:
  bool fits(const Query& query) const;

  std::shared_ptr<void> handle_;
  size_t joints_;
  int most_;
  int (*solve_)(const double*, const double*, const double*, const double*, int, double*, int);
  int (*refine_)(const double*, const double*, const double*, const double*, double*);
  int (*fk_)(const double*, double*);
};

}  // namespace jaeri_ik
