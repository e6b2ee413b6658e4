#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "cypher/parse/ast.h"

namespace anabranch::cypher::binding {

/// The variables that a name may mean at one point of a query.
class Scope {
 public:
  using Variables = std::map<std::string, VariableId, std::less<>>;

  Scope() = default;
  /// The enclosing scope's variables stay visible whatever WITH does here. It must outlive this one.
  explicit Scope(const Scope* enclosing) : enclosing_(enclosing) {}

  const Scope* enclosing() const { return enclosing_; }
  /// Without those of the enclosing scope, in order of name.
  const Variables& own() const { return own_; }
  void add(const Name& name) { own_.insert_or_assign(name.text, name.id); }

  /// kNoVariable if there is none.
  VariableId find(std::string_view name) const {
    for (const Scope* scope = this; scope != nullptr; scope = scope->enclosing_) {
      if (const auto found = scope->own_.find(name); found != scope->own_.end()) return found->second;
    }
    return kNoVariable;
  }

  Variables visible() const {
    Variables all;
    for (const Scope* scope = this; scope != nullptr; scope = scope->enclosing_) {
      all.insert(scope->own_.begin(), scope->own_.end());
    }
    return all;
  }

 private:
  const Scope* enclosing_ = nullptr;
  Variables own_;
};

}  // namespace anabranch::cypher::binding
