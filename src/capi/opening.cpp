// Opening, closing and cloning.

#include "anabranch/clone.h"
#include "anabranch/text.h"
#include "capi/answers.h"
#include "capi/calls.h"

using namespace anabranch;
using namespace anabranch::capi;

namespace {

template <class Number>
std::optional<Number> unless_zero(Number number) {
  return number != 0 ? std::optional(number) : std::nullopt;
}

StoreOptions store_options(const ana_store_options* options) {
  const ana_store_options given = or_defaults(options);
  StoreOptions result;
  result.branch = optional_text(given.branch, "branch").value_or(result.branch);
  result.read_only = given.read_only;
  result.threads = unless_zero(given.threads);
  result.memory_limit = unless_zero(given.memory_limit);
  result.compaction_threshold_ratio = unless_zero(given.compaction_threshold_ratio);
  result.chunk_size = unless_zero(given.chunk_size);
  result.refresh_interval = unless_zero(given.refresh_interval);
  if (given.interrupted != nullptr) result.interrupted = [given] { return given.interrupted(given.context); };
  return result;
}

Location place_or_memory(const char* where) { return where != nullptr ? Location(where) : Location::memory(); }

}  // namespace

const char* ana_version() { return version().data(); }

ana_code ana_create(const char* where, const char* schema_cypher, const ana_store_options* options, ana_store** out) {
  return give_handle(out, [&] {
    return GraphStore::create(place_or_memory(where), optional_text(schema_cypher, "schema_cypher").value_or(""),
                              store_options(options));
  });
}

ana_code ana_open(const char* where, const ana_store_options* options, ana_store** out) {
  return give_handle(out, [&] { return GraphStore::open(place_or_memory(where), store_options(options)); });
}

ana_code ana_open_existing(const char* where, const ana_store_options* options, ana_store** out) {
  return give_handle(out, [&] { return GraphStore(path_of(where, "where"), store_options(options)); });
}

void ana_close(ana_store* store) { delete store; }

ana_code ana_refresh(ana_store* store) {
  return guarded([&] { store_of(store).refresh(); });
}

ana_code ana_clone(const char* from, const char* to, const char* branch, const char* as, ana_value** out) {
  return give_value(out, [&] {
    return answer(anabranch::clone(path_of(from, "from"), path_of(to, "to"),
                                   {optional_text(branch, "branch"), optional_text(as, "as")}));
  });
}
