#pragma once

#include <mutex>
#include <string>
#include <string_view>

#include "backend/s3/s3_settings.h"

namespace anabranch::s3 {

/// One request of S3's API.
struct Call {
  std::string method;
  std::string key{};  ///< In full. Empty for the bucket itself.
  remote::Fields query{};
  remote::Fields headers{};
  std::string_view body{};
  std::string_view result{};  ///< The element that a whole reply ends with, if it has one.
};

/// Addresses, signs and repeats the calls to one bucket, and words their failures. Safe to call from several threads.
class Client {
 public:
  explicit Client(Settings settings);

  const Settings& settings() const { return settings_; }
  std::string location() const;

  remote::Reply send(const Call& call);
  /// The same, but throws unless the call succeeded.
  remote::Reply require(const Call& call);
  /// Throws kStorage. For a conditional PUT that may have been applied, it is kOutcomeUnknown.
  [[noreturn]] void fail_with(const Call& call, const remote::Reply& reply) const;

 private:
  std::string region() const;
  remote::Request request_for(const Call& call) const;
  std::string cause_of(const remote::Reply& reply) const;
  std::string refusal(const std::string& code) const;

  const Settings settings_;
  remote::HttpClient http_;
  mutable std::mutex mutex_;
  std::string region_;  // Corrected by the service, if the user gave none.
};

/// Some calls answer 200 at once, and then send an error or break off.
bool is_done(const Call& call, const remote::Reply& reply);
std::string error_code(const remote::Reply& reply);

}  // namespace anabranch::s3
