#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/remote_backend.h"

namespace anabranch::remote {

/// Headers by their names in lower case, or the parameters of a query.
using Fields = std::map<std::string, std::string>;

/// "a=1&b=", encoded and in order.
std::string query_string(const Fields& query);

struct Request {
  std::string method;
  std::string url;
  Fields headers{};
  std::string_view body{};
};

namespace status {
inline constexpr long kBadRequest = 400;
inline constexpr long kUnauthorized = 401;
inline constexpr long kForbidden = 403;
inline constexpr long kNotFound = 404;
inline constexpr long kConflict = 409;
inline constexpr long kGone = 410;
inline constexpr long kPreconditionFailed = 412;
inline constexpr long kTooManyRequests = 429;
inline constexpr long kServerError = 500;
inline constexpr long kNotImplemented = 501;
}  // namespace status

struct Reply {
  long status = 0;  ///< 0 if no whole reply came.
  Fields headers{};
  std::string body{};
  std::string failure{};      ///< Why none came.
  bool is_untrusted = false;  ///< The server's certificate was the reason.
  bool is_in_doubt = false;   ///< The request may have taken effect, whatever the status says.
  std::uint32_t attempts = 0;

  bool is_success() const { return status >= 200 && status < 300; }
  std::string header(const std::string& name) const;
};

/// Sends requests to one service over a pool of connections, and verifies TLS. Safe to call from several threads.
class HttpClient {
 public:
  /// Uses the options that are about requests. No message will show the secrets.
  HttpClient(const RemoteOptions& options, std::vector<std::string> secrets);
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;
  ~HttpClient();

  /// Tries again, with backoff, after no reply, 429, a server's error, or a reply that `is_transient` picks. Each
  /// attempt makes its request anew, so that its signature is fresh. Returns the last reply.
  Reply send(const std::function<Request()>& make_request, const std::function<bool(const Reply&)>& is_transient = {});

  /// What to tell the user of a reply that is no answer, if the service has nothing better to say.
  std::string explain(const Reply& reply, std::string_view server, std::string_view server_message) const;
  /// A server's words, made fit for a message.
  std::string harmless(std::string_view text) const;

 private:
  class Handle;
  Reply attempt(const Request& request);

  const std::optional<std::string> ca_bundle_;
  const std::uint32_t max_attempts_;
  const double timeout_seconds_;
  const std::vector<std::string> secrets_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Handle>> idle_;
};

}  // namespace anabranch::remote
