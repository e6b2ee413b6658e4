#include "cypher/bind/context.h"

#include <algorithm>

#include "base/fail.h"
#include "cypher/parse/location.h"

namespace anabranch::cypher::binding {

void Context::create(Name& name, StaticType type) {
  name.id = next_id();
  types_.push_back(type);
  statement_.variable_names.push_back(name.text);
}

void Context::declare(Name& name, StaticType type, Scope& scope) {
  require_unused(name, scope);
  create(name, type);
  if (!name.text.empty()) scope.add(name);
}

void Context::require_unused(const Name& name, const Scope& scope) const {
  if (scope.find(name.text) == kNoVariable) return;
  fail(name.span, "VariableAlreadyBound",
       fmt::format("the variable '{}' is already defined; choose another name", name.text));
}

StaticType Context::resolve(Name& name, const Scope& scope) {
  name.id = scope.find(name.text);
  if (name.id != kNoVariable) {
    uses_.push_back({name.id, name.span});
    return type(name.id);
  }
  const std::vector<std::string>& earlier = statement_.variable_names;
  if (std::find(earlier.begin(), earlier.end(), name.text) != earlier.end()) {
    fail(name.span, "UndefinedVariable",
         fmt::format("the variable '{}' is not defined here; pass it on in WITH, or import it with CALL ({}) {{ }}",
                     name.text, name.text));
  }
  std::vector<std::string> names;
  for (const auto& [visible, id] : scope.visible()) names.push_back(visible);
  fail(name.span, "UndefinedVariable",
       fmt::format("the variable '{}' is not defined{}", name.text, suggestion(name.text, names)));
}

void Context::rename(const Name& name) {
  std::string& known = statement_.variable_names[name.id];
  if (known.empty()) known = name.text;
}

void Context::use_parameter(const std::string& name, Span span) {
  if (parameters_.insert(name).second) statement_.parameters.push_back({.text = name, .span = span});
}

std::vector<Name> Context::used_since(Mark mark) const {
  std::vector<Name> names;
  std::set<VariableId> seen;
  for (std::size_t i = mark.uses; i < uses_.size(); ++i) {
    const auto [variable, span] = uses_[i];
    if (variable < mark.first_new && seen.insert(variable).second) {
      names.push_back({std::string(text_of(text_, span)), variable, span});
    }
  }
  return names;
}

void Context::fail(Span span, std::string_view code, const std::string& message, std::string_view category) const {
  fail_at(text_, span, code, message, category);
}

void Context::require_kind(const Expr& expression, StaticType actual, KindSet wanted, std::string_view user,
                           std::string_view category) const {
  if ((actual.kinds & wanted) != 0) return;
  fail(expression.span, "InvalidArgumentType",
       fmt::format("{} takes {}, but {} is {}", user, describe(wanted), excerpt(text_, expression.span),
                   describe(actual.kinds)),
       category);
}

}  // namespace anabranch::cypher::binding
