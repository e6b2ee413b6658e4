#pragma once

#include <optional>
#include <string>

#include "anabranch/remote_backend.h"
#include "backend/remote/settings.h"
#include "backend/s3/signature.h"

namespace anabranch::s3 {

/// A place and its options, filled in from the environment and the profile files.
struct Settings {
  std::string bucket;
  std::string prefix;
  std::optional<Credentials> credentials{};
  std::optional<std::string> region{};
  std::optional<remote::Endpoint> endpoint{};  ///< Nullopt for AWS.
  RemoteOptions requests{};

  /// Throws kInput.
  static Settings from(std::string_view url, const S3Options& options);
  /// Where the bucket's own requests go: by host name on AWS, and otherwise by path.
  remote::Endpoint address_in(std::string_view bucket_region) const;
};

/// Whether it can be part of a host name.
bool is_region(std::string_view text);

}  // namespace anabranch::s3
