#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "value/vector.h"

namespace anabranch {
class GraphReader;
class Work;
}  // namespace anabranch

namespace anabranch::cypher {

/// A set of value kinds. Inside the engine, nodes and edges are kNodeRef and kEdgeRef.
using KindSet = std::uint32_t;
inline constexpr KindSet kAnyKind = ~KindSet{0};

template <class... Kinds>
constexpr KindSet kind_set(Kinds... kinds) {
  return (KindSet{0} | ... | (KindSet{1} << static_cast<unsigned>(kinds)));
}

struct CallContext {
  GraphReader& graph;
  Work& work;
  std::int64_t statement_time_nanos;  ///< Since 1970, so that every clock read in a statement agrees.
};

/// A scalar function.
struct Function {
  std::string_view name;
  std::vector<KindSet> parameters;  ///< What each takes, apart from null. The last one may repeat; see max_args.
  std::size_t min_args;
  std::size_t max_args;
  KindSet result;
  /// Call it through call_function, which checks the arguments.
  Value (*body)(std::span<const Value> args, CallContext& context);
  /// Optional: the same over typed vectors of equal size. Returns false for kinds that it has no loop for.
  bool (*kernel)(std::span<const VectorPtr> args, Vector& result) = nullptr;
  bool takes_null = false;  ///< If false, any null argument gives null.
  bool is_random = false;   ///< Equal arguments may give different results within a statement.
};

/// Ignores case. Null if there is none.
const Function* find_function(std::string_view name);
std::vector<std::string> function_names();

/// Throws kQuery for an argument of the wrong kind.
Value call_function(const Function& function, std::span<const Value> args, CallContext& context);

/// Cypher's `=~`: whether the whole text matches. Compiled patterns are kept for each thread.
bool matches_regex(std::string_view text, std::string_view pattern);

}  // namespace anabranch::cypher
