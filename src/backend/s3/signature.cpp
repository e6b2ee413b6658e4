#include "backend/s3/signature.h"

#include <fmt/core.h>

#include "backend/remote/crypto.h"

namespace anabranch::s3 {
namespace {

using remote::hmac_sha256;
using remote::sha256;
using remote::to_hex;

constexpr std::string_view kAlgorithm = "AWS4-HMAC-SHA256";

std::string timestamp_of(std::time_t time) {
  std::tm utc{};
  ::gmtime_r(&time, &utc);
  return fmt::format("{:04}{:02}{:02}T{:02}{:02}{:02}Z", utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday, utc.tm_hour,
                     utc.tm_min, utc.tm_sec);
}

}  // namespace

void sign(const Signable& request, remote::Fields& headers, const Credentials& credentials, std::string_view region,
          std::time_t time) {
  const std::string timestamp = timestamp_of(time);
  const std::string body_hash = to_hex(sha256(request.body));
  headers["x-amz-date"] = timestamp;
  headers["x-amz-content-sha256"] = body_hash;
  if (!credentials.session_token.empty()) headers["x-amz-security-token"] = credentials.session_token;

  std::string lines;
  std::string names;
  for (const auto& [name, value] : headers) {
    lines += fmt::format("{}:{}\n", name, value);
    names += (names.empty() ? "" : ";") + name;
  }
  const std::string canonical =
      fmt::format("{}\n{}\n{}\n{}\n{}\n{}", request.method, request.path, request.query, lines, names, body_hash);

  const std::string day = timestamp.substr(0, timestamp.find('T'));
  const std::string scope = fmt::format("{}/{}/s3/aws4_request", day, region);
  std::string key = "AWS4" + credentials.secret_access_key;
  for (const std::string_view part : std::initializer_list<std::string_view>{day, region, "s3", "aws4_request"}) {
    key = hmac_sha256(key, part);
  }
  const std::string signature =
      to_hex(hmac_sha256(key, fmt::format("{}\n{}\n{}\n{}", kAlgorithm, timestamp, scope, to_hex(sha256(canonical)))));
  headers["authorization"] = fmt::format("{} Credential={}/{}, SignedHeaders={}, Signature={}", kAlgorithm,
                                         credentials.access_key_id, scope, names, signature);
}

}  // namespace anabranch::s3
