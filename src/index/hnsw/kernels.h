#pragma once

#include <cstddef>

// The inner loops of vector search. Those that sum in floats steer the search; those that sum in doubles give scores.

namespace anabranch {

float quick_squared_distance(const float* left, const float* right, std::size_t dimension);
float quick_dot(const float* left, const float* right, std::size_t dimension);

double squared_distance(const double* query, const float* vector, std::size_t dimension);

struct DotAndSquare {
  double dot;
  double square;  ///< Of `vector`'s length.
};
DotAndSquare dot_and_square(const double* query, const float* vector, std::size_t dimension);

}  // namespace anabranch
