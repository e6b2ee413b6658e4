#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cypher/functions/function.h"

namespace anabranch::cypher {

struct Procedure {
  struct Field {
    std::string name;
    KindSet kinds = kAnyKind;
    std::optional<Value> default_value{};  ///< Of an input that may be left out.
  };

  std::string name;
  std::vector<Field> inputs;
  std::vector<Field> outputs;  ///< With none, each input row passes through once.
  /// Returns rows of the outputs. The engine has checked the arguments' kinds.
  std::function<std::vector<List>(std::span<const Value> args, CallContext& context)> body;
};

/// Those that list and search indexes.
std::vector<Procedure> index_procedures();

/// The procedures that statements may call. Layers above add their own, such as those that read history.
class ProcedureCatalog {
 public:
  /// Starts with the procedures that describe and search a graph.
  ProcedureCatalog();

  void add(Procedure procedure);
  /// Ignores case. Null if there is none.
  const Procedure* find(std::string_view name) const;
  std::vector<std::string> names() const;

 private:
  std::vector<std::shared_ptr<const Procedure>> procedures_;
};

}  // namespace anabranch::cypher
