#pragma once

#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "cypher/bind/kinds.h"
#include "cypher/bind/scope.h"
#include "cypher/functions/procedure.h"

namespace anabranch::cypher::binding {

/// What binding has learnt about one statement so far.
class Context {
 public:
  Context(Statement& statement, std::string_view text, const ProcedureCatalog& procedures)
      : statement_(statement), text_(text), procedures_(procedures) {}

  std::string_view text() const { return text_; }
  const ProcedureCatalog& procedures() const { return procedures_; }

  /// Ids rise, so the variables defined from now on are those from this one up.
  VariableId next_id() const { return static_cast<VariableId>(types_.size()); }
  StaticType type(VariableId variable) const { return types_[variable]; }
  /// Gives the name a new id, in no scope.
  void create(Name& name, StaticType type);
  /// Gives the name a new id in the scope. Throws if the name is in use.
  void declare(Name& name, StaticType type, Scope& scope);
  void require_unused(const Name& name, const Scope& scope) const;
  /// Sets the id of a variable in scope, and returns its type. Throws if there is none.
  StaticType resolve(Name& name, const Scope& scope);
  /// Names an anonymous variable for plans.
  void rename(const Name& name);
  void use_parameter(const std::string& name, Span span);

  /// A point in the binding, from which to ask what has been used.
  struct Mark {
    std::size_t uses;
    VariableId first_new;
  };
  Mark mark() const { return {uses_.size(), next_id()}; }
  /// The variables from before the mark that were used after it, each once.
  std::vector<Name> used_since(Mark mark) const;
  /// The outer variables that a subquery expression uses.
  std::vector<Name>& captures(const Query& subquery) { return captures_[&subquery]; }

  [[noreturn]] void fail(Span span, std::string_view code, const std::string& message,
                         std::string_view category = "SyntaxError") const;
  /// Throws unless the expression may be of a wanted kind. `user` is what takes it: "NOT", "size()".
  void require_kind(const Expr& expression, StaticType actual, KindSet wanted, std::string_view user,
                    std::string_view category = "SyntaxError") const;

 private:
  struct Use {
    VariableId variable;
    Span span;
  };

  Statement& statement_;
  std::string_view text_;
  const ProcedureCatalog& procedures_;
  std::vector<StaticType> types_;
  std::vector<Use> uses_;
  std::set<std::string> parameters_;
  std::unordered_map<const Query*, std::vector<Name>> captures_;
};

}  // namespace anabranch::cypher::binding
