#pragma once

#include <string>

#include "anabranch/remote_backend.h"
#include "backend/remote/settings.h"

namespace anabranch::lakefs {

/// A place and its options, filled in from lakectl's variables and file.
struct Settings {
  std::string repository;
  std::string ref;
  std::string prefix{};
  remote::Endpoint api{};
  std::string secret{};
  std::string authorization{};  ///< The header's value. Empty if there is no key.

  /// Throws kInput.
  static Settings from(std::string_view url, const RemoteOptions& options);
};

}  // namespace anabranch::lakefs
