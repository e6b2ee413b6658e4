#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "graph/draft.h"
#include "graph/editor.h"
#include "graph/input_rows.h"

namespace anabranch {

enum class Fate : std::uint8_t {
  kNew,       ///< The address has never been used.
  kRevived,   ///< It held the same key, which was deleted. Its cells may still be there, so all are written.
  kExisting,  ///< Only cells that differ are written.
};

/// The nodes or edges that some records name, each once and in rising order of address.
template <class Address>
struct Targets {
  std::shared_ptr<Buffer<Address>> addresses = std::make_shared<Buffer<Address>>();
  Buffer<Fate> fates{};
  Buffer<std::uint32_t> last_records{};
  /// For each record, the one before it with the same target, or kNoIndex. Empty if no target has two.
  Buffer<std::uint32_t> earlier{};
  std::array<std::size_t, 3> counts{};

  std::size_t size() const { return fates.size(); }
  std::size_t count(Fate fate) const { return counts[static_cast<std::size_t>(fate)]; }
  std::uint32_t earlier_than(std::uint32_t record) const { return earlier.empty() ? kNoIndex : earlier[record]; }

  void reserve(std::size_t count) {
    addresses->reserve(count);
    fates.reserve(count);
    last_records.reserve(count);
  }
  /// The caller adds the address.
  void add(Fate fate, std::uint32_t last_record) {
    fates.push_back(fate);
    last_records.push_back(last_record);
    ++counts[static_cast<std::size_t>(fate)];
  }
  /// Notes that `record`, one of `record_count`, comes after `last` with the same target, and makes it the last.
  void repeat(std::uint32_t& last, std::uint32_t record, std::size_t record_count) {
    if (earlier.empty()) earlier.assign(record_count, kNoIndex);
    earlier[record] = std::exchange(last, record);
  }

  /// Calls visit(record, address, fate) for each record.
  template <class Visit>
  void for_each_record(Visit visit) const {
    for (std::size_t target = 0; target < size(); ++target) {
      for (std::uint32_t record = last_records[target]; record != kNoIndex; record = earlier_than(record)) {
        visit(record, (*addresses)[target], fates[target]);
      }
    }
  }
  /// The addresses of the targets whose fate passes the test.
  template <class Test>
  Buffer<Address> where(Test test) const {
    Buffer<Address> chosen;
    for (std::size_t target = 0; target < size(); ++target) {
      if (test(fates[target])) chosen.push_back((*addresses)[target]);
    }
    return chosen;
  }
  /// The first record that names something that exists or that an earlier record names, or kNoIndex.
  std::uint32_t first_duplicate() const {
    std::uint32_t first = kNoIndex;
    for_each_record([&](std::uint32_t record, const Address&, Fate fate) {
      if (fate == Fate::kExisting || earlier_than(record) != kNoIndex) first = std::min(first, record);
    });
    return first;
  }
};

/// An upsert whose records have found their targets.
template <class Address>
struct Upsert {
  const Snapshot& snapshot;
  std::uint32_t home;  ///< A TableIndex or a PartIndex.
  const TableDef& table;
  const InputRows& records;
  const Staged& staged;
  const Targets<Address>& targets;
  WriteMode mode;
  bool checks_not_null;
};

/// The cells that the upsert really changes. Checks NOT NULL, and counts the targets in `applied`.
/// A generated key that is not staged is left to the caller.
template <class Address>
Writes<Address> changed_cells(const Upsert<Address>& upsert, Applied& applied, Work& work);

}  // namespace anabranch
