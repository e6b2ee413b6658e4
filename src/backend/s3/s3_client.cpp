#include "backend/s3/s3_client.h"

#include "backend/percent.h"
#include "backend/s3/xml.h"
#include "base/fail.h"

namespace anabranch::s3 {
namespace {

using remote::Reply;
namespace status = remote::status;

std::vector<std::string> secrets_of(const Settings& settings) {
  if (!settings.credentials) return {};
  return {settings.credentials->secret_access_key, settings.credentials->session_token};
}

/// Empty unless the reply says that the bucket is in another region.
std::string other_region(const Reply& reply, std::string_view used) {
  if (reply.is_success() || reply.status > status::kBadRequest) return {};
  std::string named = reply.header("x-amz-bucket-region");
  if (named.empty()) named = text_of(reply.body, "Region");
  return is_region(named) && named != used ? named : "";
}

}  // namespace

bool is_done(const Call& call, const Reply& reply) {
  if (!reply.is_success()) return false;
  return call.result.empty() || reply.body.find(fmt::format("</{}>", call.result)) != std::string::npos;
}

std::string error_code(const Reply& reply) { return reply.is_success() ? "" : text_of(reply.body, "Code"); }

Client::Client(Settings settings)
    : settings_(std::move(settings)),
      http_(settings_.requests, secrets_of(settings_)),
      region_(settings_.region.value_or("us-east-1")) {}

std::string Client::location() const {
  std::string url = fmt::format("s3://{}/{}", settings_.bucket, settings_.prefix);
  url.pop_back();
  return url;
}

std::string Client::region() const {
  const std::lock_guard lock(mutex_);
  return region_;
}

remote::Request Client::request_for(const Call& call) const {
  const std::string signing_region = region();
  const remote::Endpoint address = settings_.address_in(signing_region);
  const std::string path =
      call.key.empty() && !address.path.empty() ? address.path : address.path + '/' + encode_path(call.key);
  const std::string query = remote::query_string(call.query);
  remote::Request request{call.method, address.origin() + path + (query.empty() ? "" : "?") + query, call.headers,
                          call.body};
  request.headers["host"] = address.host;
  if (call.method == "PUT" || call.method == "POST") request.headers["content-type"] = "application/octet-stream";
  if (settings_.credentials) {
    sign({call.method, path, query, call.body}, request.headers, *settings_.credentials, signing_region,
         std::time(nullptr));
  }
  return request;
}

Reply Client::send(const Call& call) {
  std::string used;
  const auto make_request = [&] {
    used = region();
    return request_for(call);
  };
  return http_.send(make_request, [&](const Reply& reply) {
    if (const std::string right = other_region(reply, used); !right.empty() && !settings_.region) {
      const std::lock_guard lock(mutex_);
      region_ = right;
      return true;
    }
    return reply.is_success() ? !is_done(call, reply)
                              : reply.status == status::kConflict || error_code(reply) == "RequestTimeout";
  });
}

Reply Client::require(const Call& call) {
  Reply reply = send(call);
  if (!is_done(call, reply)) fail_with(call, reply);
  return reply;
}

void Client::fail_with(const Call& call, const Reply& reply) const {
  const bool may_be_committed = reply.is_in_doubt && call.headers.contains("if-none-match");
  fail(may_be_committed ? ErrorKind::kOutcomeUnknown : ErrorKind::kStorage, "cannot {} '{}': {}",
       call.method == "GET" ? "read" : "write to", location(), cause_of(reply));
}

std::string Client::cause_of(const Reply& reply) const {
  const std::string code = text_of(reply.body, "Code");
  const std::string server = settings_.address_in(region()).origin();
  if (code == "NoSuchBucket") {
    return fmt::format("there is no bucket '{}' at {}; check its name, or create it first", settings_.bucket, server);
  }
  if (const std::string right = other_region(reply, region()); !right.empty()) {
    return fmt::format("the bucket is in the region {0}, not {1}; set AWS_REGION={0}", right, region());
  }
  if (reply.status == status::kForbidden || reply.status == status::kUnauthorized || code.ends_with("Token"))
    return refusal(code);
  return http_.explain(reply, server, code.empty() ? "" : fmt::format("{} ({})", text_of(reply.body, "Message"), code));
}

std::string Client::refusal(const std::string& code) const {
  if (!settings_.credentials) {
    return "access without a key was refused; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";
  }
  std::string_view remedy = "it needs to list the bucket, and to get, put and delete objects under the prefix";
  if (code == "InvalidAccessKeyId") remedy = "the server does not know it, so check the key's id and the endpoint";
  if (code == "SignatureDoesNotMatch") remedy = "check its secret";
  if (code == "RequestTimeTooSkewed") remedy = "set this machine's clock";
  if (code.ends_with("Token")) remedy = "get a new session token, and open the store again";
  return fmt::format("the access key was refused ({}); {}", code.empty() ? "403" : http_.harmless(code), remedy);
}

}  // namespace anabranch::s3
