#include "index/hnsw/kernels.h"

#include "base/simd.h"

// The compiler may not reorder a sum of floats, so these spell out the lanes. Two sums at once hide an add's latency.

namespace anabranch {
namespace {

using Floats8 = float __attribute__((vector_size(32), aligned(4), may_alias));
using Floats4 = float __attribute__((vector_size(16), aligned(4), may_alias));
using Doubles4 = double __attribute__((vector_size(32), aligned(8), may_alias));

const Floats8& eight_at(const float* values) { return *reinterpret_cast<const Floats8*>(values); }
const Floats4& four_at(const float* values) { return *reinterpret_cast<const Floats4*>(values); }
const Doubles4& four_at(const double* values) { return *reinterpret_cast<const Doubles4*>(values); }

float lane_sum(const Floats8& lanes) {
  return ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) + ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
}
double lane_sum(const Doubles4& lanes) { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]); }

}  // namespace

ANABRANCH_SIMD float quick_squared_distance(const float* left, const float* right, std::size_t dimension) {
  Floats8 even{};
  Floats8 odd{};
  std::size_t i = 0;
  for (; i + 16 <= dimension; i += 16) {
    const Floats8 first = eight_at(left + i) - eight_at(right + i);
    const Floats8 second = eight_at(left + i + 8) - eight_at(right + i + 8);
    even += first * first;
    odd += second * second;
  }
  float sum = lane_sum(even + odd);
  for (; i < dimension; ++i) sum += (left[i] - right[i]) * (left[i] - right[i]);
  return sum;
}

ANABRANCH_SIMD float quick_dot(const float* left, const float* right, std::size_t dimension) {
  Floats8 even{};
  Floats8 odd{};
  std::size_t i = 0;
  for (; i + 16 <= dimension; i += 16) {
    even += eight_at(left + i) * eight_at(right + i);
    odd += eight_at(left + i + 8) * eight_at(right + i + 8);
  }
  float sum = lane_sum(even + odd);
  for (; i < dimension; ++i) sum += left[i] * right[i];
  return sum;
}

ANABRANCH_SIMD double squared_distance(const double* query, const float* vector, std::size_t dimension) {
  Doubles4 even{};
  Doubles4 odd{};
  std::size_t i = 0;
  for (; i + 8 <= dimension; i += 8) {
    const Doubles4 first = four_at(query + i) - __builtin_convertvector(four_at(vector + i), Doubles4);
    const Doubles4 second = four_at(query + i + 4) - __builtin_convertvector(four_at(vector + i + 4), Doubles4);
    even += first * first;
    odd += second * second;
  }
  double sum = lane_sum(even + odd);
  for (; i < dimension; ++i) sum += (query[i] - vector[i]) * (query[i] - vector[i]);
  return sum;
}

ANABRANCH_SIMD DotAndSquare dot_and_square(const double* query, const float* vector, std::size_t dimension) {
  Doubles4 dots{};
  Doubles4 squares{};
  std::size_t i = 0;
  for (; i + 8 <= dimension; i += 8) {
    const Doubles4 first = __builtin_convertvector(four_at(vector + i), Doubles4);
    const Doubles4 second = __builtin_convertvector(four_at(vector + i + 4), Doubles4);
    dots += four_at(query + i) * first + four_at(query + i + 4) * second;
    squares += first * first + second * second;
  }
  DotAndSquare sums{lane_sum(dots), lane_sum(squares)};
  for (; i < dimension; ++i) {
    const double value = vector[i];
    sums.dot += query[i] * value;
    sums.square += value * value;
  }
  return sums;
}

}  // namespace anabranch
