#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "cypher/plan/variables.h"
#include "value/vector.h"

namespace anabranch::cypher {

/// Enough rows to spread the cost of a call, and few enough for their vectors to stay in cache.
inline constexpr std::size_t kBatchRows = 2048;

/// Positions in a batch or vector.
using Indexes = Buffer<std::uint32_t>;

/// Some rows, as a vector for each variable that is still needed.
class Batch {
 public:
  explicit Batch(std::size_t size = 1) : size_(size) {}
  /// The parts must have the same variables.
  static Batch concatenate(std::span<const Batch> parts);

  std::size_t size() const { return size_; }
  /// Null if absent.
  const VectorPtr* find(VariableId variable) const {
    for (const auto& [id, vector] : columns_) {
      if (id == variable) return &vector;
    }
    return nullptr;
  }
  const VectorPtr& at(VariableId variable) const;
  void set(VariableId variable, VectorPtr vector);
  void set(VariableId variable, Vector vector) { set(variable, share(std::move(vector))); }
  /// Adds the other's variables, for the same rows.
  void include(const Batch& other);

  // These leave out the variables that are not in `keep`.
  Batch only(const Variables& keep) const;
  Batch take(std::span<const std::uint32_t> rows, const Variables& keep) const;

  Batch take(std::span<const std::uint32_t> rows) const;
  Batch slice(std::size_t begin, std::size_t count) const;
  /// Each row's weight, or null if all are 1.
  const std::int64_t* weights() const;
  std::size_t bytes() const;

 private:
  std::size_t size_;
  std::vector<std::pair<VariableId, VectorPtr>> columns_;
};

/// The positions from `first` up.
Indexes index_range(std::size_t first, std::size_t count);

/// The integers from `first` up.
Vector counting_from(std::int64_t first, std::size_t count);

/// A vector of the kind that holds T.
template <class T>
Vector vector_of(VectorKind kind, std::span<const T> elements) {
  Vector vector(kind, elements.size());
  std::copy(elements.begin(), elements.end(), vector.data<T>());
  return vector;
}

/// The same values in a kNode vector. Throws kQuery if one is neither a node nor null.
VectorPtr as_nodes(const VectorPtr& values);

/// A boxed vector in a typed form, if its values allow one.
VectorPtr narrowed(const VectorPtr& values);

}  // namespace anabranch::cypher
