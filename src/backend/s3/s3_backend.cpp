#include <algorithm>
#include <charconv>

#include "anabranch/remote_backend.h"
#include "backend/concurrently.h"
#include "backend/percent.h"
#include "backend/remote/bucket.h"
#include "backend/remote/crypto.h"
#include "backend/remote/disk_cache.h"
#include "backend/s3/s3_client.h"
#include "backend/s3/xml.h"
#include "base/fail.h"

namespace anabranch::s3 {
namespace {

using remote::Creation;
using remote::Reply;
namespace status = remote::status;

constexpr std::size_t kPartBytes = std::size_t{8} << 20U;
constexpr std::size_t kMostParts = 10'000;
constexpr std::size_t kPartsInFlight = 4;
constexpr int kUploadAttempts = 3;

class S3Bucket final : public remote::Bucket {
 public:
  explicit S3Bucket(Settings settings) : client_(std::move(settings)) {}

  std::string location() const override { return client_.location(); }
  std::string server() const override { return client_.settings().address_in("").origin(); }

  std::optional<std::string> get(std::string_view key) override {
    const Call call{"GET", full(key)};
    Reply reply = client_.send(call);
    if (reply.is_success()) return std::move(reply.body);
    if (reply.status == status::kNotFound && error_code(reply) == "NoSuchKey") return std::nullopt;
    client_.fail_with(call, reply);
  }

 private:
  std::string full(std::string_view key) const { return client_.settings().prefix + std::string(key); }

  Page list_page(std::string_view prefix, std::string_view after, const std::optional<std::string>& next,
                 std::size_t limit) override {
    Call call{.method = "GET",
              .query = {{"list-type", "2"},
                        {"encoding-type", "url"},
                        {"prefix", full(prefix)},
                        {"max-keys", std::to_string(limit)}},
              .result = "ListBucketResult"};
    if (next) call.query["continuation-token"] = *next;
    if (!next && !after.empty()) call.query["start-after"] = full(after);
    const Reply reply = client_.require(call);
    const bool is_encoded = text_of(reply.body, "EncodingType") == "url";
    Page page;
    for (const std::string_view item : elements(reply.body, "Contents")) {
      const std::string key = is_encoded ? decode_component(text_of(item, "Key")) : text_of(item, "Key");
      if (!key.starts_with(full(prefix))) {
        fail(ErrorKind::kStorage, "cannot list '{}': its server sends keys outside the prefix; try a plainer one",
             location());
      }
      const std::string size = text_of(item, "Size");
      ObjectInfo& object = page.objects.emplace_back(ObjectInfo{key.substr(client_.settings().prefix.size())});
      std::from_chars(size.data(), size.data() + size.size(), object.bytes);
    }
    if (text_of(reply.body, "IsTruncated") == "true") page.next = text_of(reply.body, "NextContinuationToken");
    return page;
  }

  void put_always(std::string_view key, std::string_view bytes) override {
    if (bytes.size() <= 2 * kPartBytes) {
      client_.require({.method = "PUT", .key = full(key), .body = bytes});
      return;
    }
    // An upload whose completion went unanswered cannot be completed again, so it starts afresh.
    for (int attempt = 1; !upload_in_parts(full(key), bytes, attempt == kUploadAttempts); ++attempt) {
    }
  }

  Creation put_if_absent(std::string_view key, std::string_view bytes) override {
    const Call call{"PUT", full(key), {}, {{"if-none-match", "*"}}, bytes};
    const Reply reply = client_.send(call);
    if (reply.is_success()) return Creation::kCreated;
    if (reply.status == status::kPreconditionFailed)
      return reply.is_in_doubt ? Creation::kTakenInDoubt : Creation::kTaken;
    if (reply.status == status::kNotImplemented && !reply.is_in_doubt) fail_unconditional();
    client_.fail_with(call, reply);
  }

  void remove_page(std::span<const std::string> keys) override {
    if (keys.size() == 1) {
      client_.require({"DELETE", full(keys.front())});
      return;
    }
    std::string body = "<Delete><Quiet>true</Quiet>";
    for (const std::string& key : keys) body += "<Object>" + element("Key", full(key)) + "</Object>";
    body += "</Delete>";
    const Reply reply =
        client_.require({"POST", "", {{"delete", ""}}, {{"content-md5", remote::to_base64(remote::md5(body))}}, body});
    // Asked for alone, a key that failed gets its retries, and then its own message.
    if (!elements(reply.body, "Error").empty()) {
      for (std::size_t index = 0; index < keys.size(); ++index) remove_page(keys.subspan(index, 1));
    }
  }

  /// False if the service lost the upload, unless this `is_last_try`.
  bool upload_in_parts(const std::string& key, std::string_view bytes, bool is_last_try) {
    const Reply begun = client_.require(
        {.method = "POST", .key = key, .query = {{"uploads", ""}}, .result = "InitiateMultipartUploadResult"});
    const remote::Fields upload{{"uploadId", text_of(begun.body, "UploadId")}};
    try {
      const std::string parts = send_parts(key, upload, bytes);
      const Call completion{"POST", key, upload, {}, parts, "CompleteMultipartUploadResult"};
      const Reply reply = client_.send(completion);
      if (is_done(completion, reply)) return true;
      if (is_last_try || error_code(reply) != "NoSuchUpload") client_.fail_with(completion, reply);
      return false;
    } catch (const Error&) {
      client_.send({"DELETE", key, upload});  // Parts that are left behind are billed.
      throw;
    }
  }

  /// Returns the body of the request that completes the upload.
  std::string send_parts(const std::string& key, const remote::Fields& upload, std::string_view bytes) {
    const std::size_t part_bytes = std::max(kPartBytes, bytes.size() / kMostParts + 1);
    std::vector<std::string> parts((bytes.size() + part_bytes - 1) / part_bytes);
    concurrently(parts.size(), kPartsInFlight, [&](std::size_t index) {
      Call call{"PUT", key, upload, {}, bytes.substr(index * part_bytes, part_bytes)};
      const std::string number = call.query["partNumber"] = std::to_string(index + 1);
      parts[index] = element("PartNumber", number) + element("ETag", client_.require(call).header("etag"));
    });
    std::string body = "<CompleteMultipartUpload>";
    for (const std::string& part : parts) body += "<Part>" + part + "</Part>";
    return body + "</CompleteMultipartUpload>";
  }

  Client client_;
};

}  // namespace
}  // namespace anabranch::s3

anabranch::S3Backend::S3Backend(const std::string& url, const S3Options& options)
    : RemoteBackend(std::make_shared<s3::S3Bucket>(s3::Settings::from(url, options)),
                    remote::DiskCache::from(options.remote)) {}
