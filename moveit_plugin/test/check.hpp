#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#define CHECK(condition)                                                       \
  do {                                                                         \
    if (!(condition)) {                                                        \
      std::fprintf(stderr, "%s:%d: not %s\n", __FILE__, __LINE__, #condition); \
      std::exit(3);                                                            \
    }                                                                          \
  } while (false)

// The largest difference between two lists of numbers.
template <typename List>
double gap(const List& a, const List& b) {
  double largest = 0;
  for (size_t k = 0; k < a.size(); ++k) {
    CHECK(a.size() == b.size() && std::isfinite(a[k] - b[k]));
    largest = std::max(largest, std::abs(a[k] - b[k]));
  }
  return largest;
}
