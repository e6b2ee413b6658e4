#include "cypher/execute/batch.h"

#include <numeric>

#include "base/fail.h"

namespace anabranch::cypher {

Batch Batch::concatenate(std::span<const Batch> parts) {
  if (parts.size() == 1) return parts[0];
  Batch whole(0);
  if (parts.empty()) return whole;
  for (const Batch& part : parts) whole.size_ += part.size_;
  if (whole.size_ >= kNoIndex) fail(ErrorKind::kLimit, "a step would hold {} rows; narrow the query", whole.size_);
  std::vector<const Vector*> vectors(parts.size());
  for (const auto& column : parts[0].columns_) {
    // A step that passes a batch on whole leaves in it columns that nothing needs, and that other parts may lack.
    if (!std::ranges::all_of(parts, [&](const Batch& part) { return part.find(column.first) != nullptr; })) continue;
    for (std::size_t i = 0; i < parts.size(); ++i) vectors[i] = parts[i].at(column.first).get();
    whole.columns_.emplace_back(column.first, share(Vector::concatenate(vectors)));
  }
  return whole;
}

const VectorPtr& Batch::at(VariableId variable) const {
  const VectorPtr* found = find(variable);
  if (found == nullptr) fail_internal("a step reads a variable that its rows lack");
  return *found;
}

void Batch::set(VariableId variable, VectorPtr vector) {
  for (auto& column : columns_) {
    if (column.first == variable) {
      column.second = std::move(vector);
      return;
    }
  }
  if (columns_.empty()) columns_.reserve(4);
  columns_.emplace_back(variable, std::move(vector));
}

void Batch::include(const Batch& other) {
  for (const auto& [id, vector] : other.columns_) set(id, vector);
}

Batch Batch::only(const Variables& keep) const {
  Batch kept(size_);
  kept.columns_.reserve(keep.size());
  for (const auto& column : columns_) {
    if (keep.has(column.first)) kept.columns_.push_back(column);
  }
  return kept;
}

Batch Batch::take(std::span<const std::uint32_t> rows, const Variables& keep) const {
  Batch taken(rows.size());
  taken.columns_.reserve(keep.size());
  for (const auto& [id, vector] : columns_) {
    if (keep.has(id)) taken.columns_.emplace_back(id, share(vector->take(rows)));
  }
  return taken;
}

Batch Batch::take(std::span<const std::uint32_t> rows) const {
  Batch taken(rows.size());
  for (const auto& [id, vector] : columns_) taken.columns_.emplace_back(id, share(vector->take(rows)));
  return taken;
}

Batch Batch::slice(std::size_t begin, std::size_t count) const {
  if (count == size_) return *this;
  Batch part(count);
  for (const auto& [id, vector] : columns_) part.columns_.emplace_back(id, share(vector->slice(begin, count)));
  return part;
}

const std::int64_t* Batch::weights() const {
  const VectorPtr* found = find(kWeight);
  return found == nullptr ? nullptr : (*found)->data<std::int64_t>();
}

std::size_t Batch::bytes() const {
  std::size_t total = sizeof(Batch);
  for (const auto& column : columns_) total += column.second->bytes();
  return total;
}

Indexes index_range(std::size_t first, std::size_t count) {
  Indexes indexes(count);
  std::iota(indexes.begin(), indexes.end(), static_cast<std::uint32_t>(first));
  return indexes;
}

Vector counting_from(std::int64_t first, std::size_t count) {
  Vector numbers(VectorKind::kInt, count);
  std::iota(numbers.data<std::int64_t>(), numbers.data<std::int64_t>() + count, first);
  return numbers;
}

VectorPtr as_nodes(const VectorPtr& values) {
  if (values->kind() == VectorKind::kNode) return values;
  Vector nodes(VectorKind::kNode, values->size());
  for (std::size_t i = 0; i < values->size(); ++i) {
    const Value value = values->get(i);
    if (!value.is_null() && !value.is(ValueKind::kNodeRef)) {
      fail_query("TypeError", "InvalidArgumentType",
                 fmt::format("a pattern needs a node here, but got {}", kind_name(value.kind())));
    }
    nodes.data<NodeRef>()[i] = value.is_null() ? kNullNode : value.as_node_ref();
  }
  return share(std::move(nodes));
}

VectorPtr narrowed(const VectorPtr& values) {
  if (values->kind() != VectorKind::kBoxed) return values;
  const std::span<const Value> boxed = values->span<Value>();
  const auto first = std::find_if(boxed.begin(), boxed.end(), [](const Value& value) { return !value.is_null(); });
  if (first == boxed.end() || first->is(ValueKind::kList) || first->is(ValueKind::kMap)) return values;
  return share(Vector::from_values({boxed.begin(), boxed.end()}));
}

}  // namespace anabranch::cypher
