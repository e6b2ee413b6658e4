#pragma once

#include "anabranch/options.h"
#include "base/work.h"
#include "history/repository.h"

namespace anabranch::store {

/// A store's options, checked and with their defaults filled in.
struct Settings {
  RepositoryOptions repository;
  Work::Options work;  ///< What each call may use.

  /// Throws kInput.
  static Settings from(const StoreOptions& options);
};

/// Throws kInput unless this is a number of seconds.
void check_timeout(std::optional<double> timeout);

}  // namespace anabranch::store
