#include "backend/remote/http.h"

#include <curl/curl.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <chrono>
#include <cmath>
#include <thread>

#include "backend/percent.h"
#include "backend/shared_library.h"
#include "base/fail.h"
#include "base/hash.h"

namespace anabranch::remote {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr std::uint32_t kDefaultAttempts = 8;
constexpr double kDefaultTimeoutSeconds = 20;
constexpr double kLongestTimeoutSeconds = 86'400;
constexpr double kLongestConnectSeconds = 10;
constexpr double kFirstPauseSeconds = 0.02;
constexpr double kLongestPauseSeconds = 4;
constexpr std::size_t kLongestQuote = 300;

struct Libcurl {
  Libcurl() { curl_global_init(CURL_GLOBAL_DEFAULT); }

  SharedLibrary library{"libcurl.so.4", "libanabranch_spare.so", "libcurl4"};
  ANABRANCH_IMPORT(curl_easy_cleanup);
  ANABRANCH_IMPORT(curl_easy_getinfo);
  ANABRANCH_IMPORT(curl_easy_init);
  ANABRANCH_IMPORT(curl_easy_perform);
  ANABRANCH_IMPORT(curl_easy_reset);
  ANABRANCH_IMPORT(curl_easy_setopt);
  ANABRANCH_IMPORT(curl_easy_strerror);
  ANABRANCH_IMPORT(curl_global_init);
  ANABRANCH_IMPORT(curl_slist_append);
  ANABRANCH_IMPORT(curl_slist_free_all);
};

const Libcurl& libcurl() {
  static const Libcurl loaded;
  return loaded;
}

// No exception may pass through libcurl. Returning less than it gave ends the transfer.

std::size_t take_body(char* bytes, std::size_t /*one*/, std::size_t count, void* reply) noexcept {
  try {
    static_cast<Reply*>(reply)->body.append(bytes, count);
    return count;
  } catch (const std::exception&) {
    return 0;
  }
}

std::size_t take_header(char* bytes, std::size_t /*one*/, std::size_t count, void* reply) noexcept {
  const std::string_view line(bytes, count);
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) return count;
  try {
    std::string name(line.substr(0, colon));
    std::ranges::transform(name, name.begin(), [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
    std::string_view value = line.substr(colon + 1, line.find_last_not_of(" \r\n") - colon);
    value.remove_prefix(std::min(value.find_first_not_of(' '), value.size()));
    static_cast<Reply*>(reply)->headers[name] = value;
    return count;
  } catch (const std::exception&) {
    return 0;
  }
}

int count_send(void* sends, char* /*ip*/, char* /*own_ip*/, int /*port*/, int /*own_port*/) noexcept {
  ++*static_cast<int*>(sends);
  return CURL_PREREQFUNC_OK;
}

using HeaderList = std::unique_ptr<curl_slist, void (*)(curl_slist*)>;

HeaderList list_of(const Fields& headers) {
  // Waiting for "100 Continue" would cost a round trip.
  HeaderList list(libcurl().curl_slist_append(nullptr, "Expect:"), libcurl().curl_slist_free_all);
  for (const auto& [name, value] : headers) {
    if (!list || libcurl().curl_slist_append(list.get(), fmt::format("{}: {}", name, value).c_str()) == nullptr)
      throw std::bad_alloc();
  }
  return list;
}

bool is_server_failure(const Reply& reply) {
  return reply.status >= status::kServerError && reply.status != status::kNotImplemented;
}

void pause_before_retry(std::uint32_t attempts) {
  const double longest = std::min(kLongestPauseSeconds, kFirstPauseSeconds * std::pow(2, attempts - 1));
  std::this_thread::sleep_for(Seconds(longest * (0.5 + std::ldexp(static_cast<double>(random_bits()), -65))));
}

}  // namespace

/// One of libcurl's handles, which keeps its connection open between requests.
class HttpClient::Handle {
 public:
  Handle() : curl_(libcurl().curl_easy_init()) {
    if (curl_ == nullptr) throw std::bad_alloc();
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    // Closing it in a forked child would end the parent's TLS session.
    if (is_ours()) libcurl().curl_easy_cleanup(curl_);
  }

  bool is_ours() const { return process_ == ::getpid(); }

  void begin(double timeout_seconds, const std::optional<std::string>& ca_bundle) {
    libcurl().curl_easy_reset(curl_);
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_PATH_AS_IS, 1L);
    set(CURLOPT_USERAGENT, "anabranch");
    set(CURLOPT_CONNECTTIMEOUT_MS, std::lround(std::ceil(std::min(timeout_seconds, kLongestConnectSeconds) * 1000)));
    set(CURLOPT_LOW_SPEED_LIMIT, 1L);
    set(CURLOPT_LOW_SPEED_TIME, std::lround(std::ceil(timeout_seconds)));
    if (ca_bundle) set(CURLOPT_CAINFO, ca_bundle->c_str());
    if (ca_bundle) (libcurl().curl_easy_setopt)(curl_, CURLOPT_CAPATH, nullptr);
  }

  Reply perform(const Request& request) {
    Reply reply;
    int sends = 0;
    const HeaderList headers = list_of(request.headers);
    set(CURLOPT_URL, request.url.c_str());
    set(CURLOPT_CUSTOMREQUEST, request.method.c_str());
    set(CURLOPT_HTTPHEADER, headers.get());
    if (request.method == "PUT" || request.method == "POST") {
      set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request.body.size()));
      set(CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
    }
    set_callback(CURLOPT_WRITEFUNCTION, take_body, CURLOPT_WRITEDATA, &reply);
    set_callback(CURLOPT_HEADERFUNCTION, take_header, CURLOPT_HEADERDATA, &reply);
    set_callback(CURLOPT_PREREQFUNCTION, count_send, CURLOPT_PREREQDATA, &sends);

    const CURLcode code = libcurl().curl_easy_perform(curl_);
    if (code == CURLE_OK) (libcurl().curl_easy_getinfo)(curl_, CURLINFO_RESPONSE_CODE, &reply.status);
    if (code != CURLE_OK) reply = {.failure = libcurl().curl_easy_strerror(code)};
    reply.is_untrusted = code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE;
    // If a connection that it reused dies, libcurl sends the request again by itself.
    reply.is_in_doubt = sends > (code == CURLE_OK ? 1 : 0) || is_server_failure(reply);
    return reply;
  }

 private:
  template <class Value>
  void set(CURLoption option, Value value) {
    if (const CURLcode code = (libcurl().curl_easy_setopt)(curl_, option, value); code != CURLE_OK) {
      fail(ErrorKind::kStorage, "libcurl refused an option: {}; version 7.80 or later is needed",
           libcurl().curl_easy_strerror(code));
    }
  }

  template <class Function>
  void set_callback(CURLoption option, Function* function, CURLoption data_option, void* data) {
    set(option, function);
    set(data_option, data);
  }

  CURL* curl_;
  pid_t process_ = ::getpid();
};

std::string query_string(const Fields& query) {
  std::string text;
  for (const auto& [name, value] : query) {
    text += fmt::format("{}{}={}", text.empty() ? "" : "&", encode_component(name), encode_component(value));
  }
  return text;
}

std::string Reply::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

HttpClient::HttpClient(const RemoteOptions& options, std::vector<std::string> secrets)
    : ca_bundle_(options.ca_bundle),
      max_attempts_(options.max_attempts.value_or(kDefaultAttempts)),
      timeout_seconds_(std::min(options.timeout.value_or(kDefaultTimeoutSeconds), kLongestTimeoutSeconds)),
      secrets_(std::move(secrets)) {
  if (max_attempts_ == 0) fail(ErrorKind::kInput, "max_attempts must be 1 or more, not 0");
  if (!(timeout_seconds_ > 0)) fail(ErrorKind::kInput, "timeout must be more than 0 seconds, not {}", timeout_seconds_);
}

HttpClient::~HttpClient() = default;

Reply HttpClient::attempt(const Request& request) {
  std::unique_ptr<Handle> handle;
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    handle = std::move(idle_.back());
    idle_.pop_back();
  }
  if (!handle || !handle->is_ours()) handle = std::make_unique<Handle>();
  handle->begin(timeout_seconds_, ca_bundle_);
  Reply reply = handle->perform(request);
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(handle));
  return reply;
}

Reply HttpClient::send(const std::function<Request()>& make_request,
                       const std::function<bool(const Reply&)>& is_transient) {
  const auto began = std::chrono::steady_clock::now();
  bool is_in_doubt = false;
  for (std::uint32_t attempts = 1;; ++attempts) {
    Reply reply = attempt(make_request());
    reply.attempts = attempts;
    is_in_doubt = reply.is_in_doubt |= is_in_doubt;
    const bool may_pass = reply.status == 0 ? !reply.is_untrusted
                                            : is_server_failure(reply) || reply.status == status::kTooManyRequests ||
                                                  (is_transient && is_transient(reply));
    const bool is_late = attempts > 1 && std::chrono::steady_clock::now() - began > Seconds(timeout_seconds_);
    if (!may_pass || is_late || attempts == max_attempts_) return reply;
    pause_before_retry(attempts);
  }
}

std::string HttpClient::explain(const Reply& reply, std::string_view server, std::string_view server_message) const {
  if (reply.is_untrusted) {
    return fmt::format("the certificate of {} cannot be verified ({}); give its authority as the CA bundle", server,
                       reply.failure);
  }
  const std::string tries = reply.attempts > 1 ? fmt::format(" in {} attempts", reply.attempts) : "";
  if (reply.status == 0) {
    return fmt::format("{} could not be reached{} ({}); check the endpoint URL and the network", server, tries,
                       reply.failure);
  }
  if (reply.is_success())
    return fmt::format("{} gave no reply of the expected form{}; check the endpoint URL", server, tries);
  return fmt::format("{} answered {}{}{}{}; {}", server, reply.status, tries, server_message.empty() ? "" : ": ",
                     harmless(server_message),
                     reply.attempts > 1 ? "try again later" : "check the endpoint URL and the server's settings");
}

std::string HttpClient::harmless(std::string_view text) const {
  std::string shown(text);
  for (const std::string& secret : secrets_) {
    for (std::size_t at = 0; !secret.empty() && (at = shown.find(secret, at)) != std::string::npos; at += 3) {
      shown.replace(at, secret.size(), "***");
    }
  }
  shown.resize(std::min(shown.size(), kLongestQuote));
  std::ranges::replace_if(shown, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return shown;
}

}  // namespace anabranch::remote
