#pragma once

#include <string_view>

namespace anabranch {

/// A library that is loaded on first use, so that a program which opens only folders never pays for it.
///
/// The system's copy is preferred: it gets security updates, knows where the certificates are, and is the one that the
/// rest of the process uses. The wheel carries a spare.
class SharedLibrary {
 public:
  /// Throws kStorage, naming the Debian package.
  SharedLibrary(const char* name, const char* spare_name, std::string_view package);

  template <class Function>
  Function* find(const char* symbol) const {
    return reinterpret_cast<Function*>(address_of(symbol));
  }

 private:
  void* address_of(const char* symbol) const;

  const char* name_;
  void* handle_;  // Never closed.
};

}  // namespace anabranch

/// Declares a member that points to the function of that name in the member `library`.
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name.
#define ANABRANCH_IMPORT(function) decltype(&::function) function = library.find<decltype(::function)>(#function)
