#include <nlohmann/json.hpp>

#include "anabranch/remote_backend.h"
#include "backend/lakefs/lakefs_settings.h"
#include "backend/percent.h"
#include "backend/remote/bucket.h"
#include "backend/remote/disk_cache.h"
#include "backend/remote/http.h"
#include "base/fail.h"

namespace anabranch::lakefs {
namespace {

using Json = nlohmann::json;
using remote::Creation;
using remote::Reply;
namespace status = remote::status;

// In the metadata of our lakeFS commits.
constexpr const char* kPrefixKey = "anabranch.prefix";
constexpr const char* kBranchKey = "anabranch.branch";
constexpr const char* kCommitKey = "anabranch.commit";

struct Call {
  std::string method;
  std::string path;  // After that of the repository, and encoded.
  remote::Fields query{};
  remote::Fields headers{};
  std::string_view body{};
};

/// Null if there is no such member, so that a reply of the wrong shape reads as an empty one.
const Json& member(const Json& object, const char* name) {
  static const Json absent;
  const auto found = object.find(name);
  return found == object.end() ? absent : *found;
}

std::string text_in(const Json& object, const char* name) {
  const Json& value = member(object, name);
  return value.is_string() ? value.get<std::string>() : "";
}

Json body_of(const Reply& reply) { return Json::parse(reply.body, nullptr, false); }

std::optional<std::string> next_offset(const Json& page) {
  const Json& paging = member(page, "pagination");
  return member(paging, "has_more") == true ? std::optional(text_in(paging, "next_offset")) : std::nullopt;
}

class LakeFSBucket final : public remote::Bucket {
 public:
  LakeFSBucket(Settings settings, const RemoteOptions& options)
      : settings_(std::move(settings)),
        http_(options, {settings_.secret, settings_.authorization.substr(settings_.authorization.find(' ') + 1)}),
        ref_("/refs/" + encode_component(settings_.ref)),
        branch_("/branches/" + encode_component(settings_.ref)) {}

  std::string location() const override {
    std::string url = fmt::format("lakefs://{}/{}/{}", settings_.repository, settings_.ref, settings_.prefix);
    url.pop_back();
    return url;
  }
  std::string server() const override { return settings_.api.origin(); }

  std::optional<std::string> get(std::string_view key) override {
    const Call call{"GET", ref_ + "/objects", {{"path", full(key)}}};
    Reply reply = send(call);
    if (reply.is_success()) return std::move(reply.body);
    if (reply.status != status::kNotFound) fail_with(call, reply);
    // A missing repository or ref gets the same answer, and a listing fails only for those.
    if (!is_ref_found_) list_page(key, {}, {}, 1);
    return std::nullopt;
  }

  void announce(const Announcement& what) override {
    switch (what.kind) {
      case Announcement::Kind::kChange:
        return commit(what.message, what.name, what.ref);
      case Announcement::Kind::kTag:
        commit("tag " + what.name, "", "");
        post("/tags", {{"id", what.name}, {"ref", commit_to_tag(what.ref)}});
        return;
      case Announcement::Kind::kTagDeleted:
        commit("delete the tag " + what.name, "", "");
        return delete_own_tag(what.name);
    }
  }

 private:
  std::string full(std::string_view key) const { return settings_.prefix + std::string(key); }

  Reply send(const Call& call, const std::function<bool(const Reply&)>& is_transient = {}) {
    remote::Request request{
        call.method,
        fmt::format("{}{}/repositories/{}{}{}{}", server(), settings_.api.path, settings_.repository, call.path,
                    call.query.empty() ? "" : "?", remote::query_string(call.query)),
        call.headers, call.body};
    if (!settings_.authorization.empty()) request.headers["authorization"] = settings_.authorization;
    return http_.send([&] { return request; }, is_transient);
  }

  Reply post(const std::string& path, const Json& body) {
    const std::string text = body.dump(-1, ' ', false, Json::error_handler_t::replace);
    return send({"POST", path, {}, {{"content-type", "application/json"}}, text});
  }

  Json get_page(const Call& call) {
    Json page;
    const auto is_whole = [&] { return member(page, "results").is_array(); };
    const Reply reply = send(call, [&](const Reply& each) {
      page = body_of(each);
      return each.is_success() && !is_whole();
    });
    if (!reply.is_success() || !is_whole()) fail_with(call, reply);
    return page;
  }

  Page list_page(std::string_view prefix, std::string_view after, const std::optional<std::string>& next,
                 std::size_t limit) override {
    const std::string start = next.value_or(after.empty() ? "" : full(after));
    const Json found = get_page(
        {"GET", ref_ + "/objects/ls", {{"prefix", full(prefix)}, {"after", start}, {"amount", std::to_string(limit)}}});
    is_ref_found_ = true;
    Page page{{}, next_offset(found)};
    for (const Json& object : member(found, "results")) {
      const std::string path = text_in(object, "path");
      const Json& size = member(object, "size_bytes");
      if (!path.starts_with(full(prefix)))
        fail(ErrorKind::kStorage, "cannot list '{}': its server sends paths outside the prefix", location());
      page.objects.push_back(
          {path.substr(settings_.prefix.size()), size.is_number_unsigned() ? size.get<std::uint64_t>() : 0});
    }
    return page;
  }

  Creation upload(std::string_view key, std::string_view bytes, bool is_conditional) {
    Call call{
        "POST", branch_ + "/objects", {{"path", full(key)}}, {{"content-type", "application/octet-stream"}}, bytes};
    if (is_conditional) call.headers["if-none-match"] = "*";
    const Reply reply = send(call, [](const Reply& each) { return each.status == status::kConflict; });
    if (reply.is_success()) return Creation::kCreated;
    if (is_conditional && reply.status == status::kPreconditionFailed) {
      return reply.is_in_doubt ? Creation::kTakenInDoubt : Creation::kTaken;
    }
    if (is_conditional && reply.status == status::kNotImplemented && !reply.is_in_doubt) fail_unconditional();
    fail_with(call, reply);
  }

  void put_always(std::string_view key, std::string_view bytes) override { upload(key, bytes, false); }
  Creation put_if_absent(std::string_view key, std::string_view bytes) override { return upload(key, bytes, true); }

  void remove_page(std::span<const std::string> keys) override {
    Json paths = Json::array();
    for (const std::string& key : keys) paths.push_back(full(key));
    const Call call{"POST", branch_ + "/objects/delete"};
    const Reply reply = post(call.path, {{"paths", paths}});
    if (!reply.is_success()) fail_with(call, reply);
    const Json result = body_of(reply);
    for (const Json& error : member(result, "errors")) {
      if (member(error, "status_code") == status::kNotFound) continue;
      fail(ErrorKind::kStorage, "cannot delete '{}' from '{}': {}; check the key's permissions",
           http_.harmless(text_in(error, "path")), location(), http_.harmless(text_in(error, "message")));
    }
  }

  /// "No changes" means that a rival's commit took our objects along. After any other failure, the next commit will.
  void commit(const std::string& message, const std::string& branch, const std::string& id) {
    Json metadata{{kPrefixKey, settings_.prefix}};
    if (!id.empty()) metadata.update({{kBranchKey, branch}, {kCommitKey, id}});
    post(branch_ + "/commits", {{"message", message}, {"metadata", metadata}});
  }

  bool is_ours(const Json& lakefs_commit) const {
    return member(member(lakefs_commit, "metadata"), kPrefixKey) == settings_.prefix;
  }

  /// The newest lakeFS commit at which a branch had this head. Failing that, the newest of all, which has the tag too.
  std::string commit_to_tag(const std::string& id) {
    std::map<std::string, std::string> last_unmoved;  // By branch: the lakeFS commit just before its next change.
    std::string newest;
    std::optional<std::string> after = "";
    while (after) {
      const Json page =
          get_page({"GET", ref_ + "/commits", {{"after", *after}, {"amount", "100"}, {"first_parent", "true"}}});
      for (const Json& each : member(page, "results")) {
        if (newest.empty()) newest = text_in(each, "id");
        if (!is_ours(each)) continue;
        const Json& metadata = member(each, "metadata");
        const auto branch = last_unmoved.try_emplace(text_in(metadata, kBranchKey), newest).first;
        if (text_in(metadata, kCommitKey) == id) return branch->second;
        const Json& parents = member(each, "parents");
        if (!parents.empty() && parents.front().is_string()) branch->second = parents.front().get<std::string>();
      }
      const std::optional<std::string> next = next_offset(page);
      after = next == after ? std::nullopt : next;
    }
    return newest;
  }

  /// Tags belong to the whole repository, so one of that name may be someone else's.
  void delete_own_tag(const std::string& name) {
    const std::string path = "/tags/" + encode_component(name);
    const std::string id = text_in(body_of(send({"GET", path})), "commit_id");
    if (!id.empty() && is_ours(body_of(send({"GET", "/commits/" + encode_component(id)})))) send({"DELETE", path});
  }

  [[noreturn]] void fail_with(const Call& call, const Reply& reply) {
    const bool may_be_committed = reply.is_in_doubt && call.headers.contains("if-none-match");
    fail(may_be_committed ? ErrorKind::kOutcomeUnknown : ErrorKind::kStorage, "cannot {} '{}': {}",
         call.method == "GET" ? "read" : "write to", location(), cause_of(call, reply));
  }

  std::string cause_of(const Call& call, const Reply& reply) {
    const std::string message = text_in(body_of(reply), "message");
    if (reply.status == status::kUnauthorized) {
      return fmt::format("{} was refused; check LAKECTL_CREDENTIALS_ACCESS_KEY_ID, its secret and its permissions",
                         settings_.authorization.empty() ? "access without a key" : "the access key");
    }
    if (reply.status == status::kForbidden) {
      return fmt::format(
          "lakeFS forbids it ({}); use a branch that is not protected, in a repository that is not read-only",
          http_.harmless(message));
    }
    if (reply.status == status::kGone) return "lakeFS has collected the data of this ref; open a later one";
    if (reply.status == status::kNotFound || reply.status == status::kBadRequest) {
      if (std::string missing = what_is_missing(call); !missing.empty()) return missing;
    }
    return http_.explain(reply, server(), message);
  }

  std::string what_is_missing(const Call& call) {
    const auto is_missing = [&](const Call& look) {
      const long answer = send(look).status;
      return answer == status::kNotFound || answer == status::kBadRequest;
    };
    if (is_missing({"GET", ""})) {
      return fmt::format("there is no repository '{}' at {}; check its name, or create it first", settings_.repository,
                         server());
    }
    if (is_missing({"GET", ref_ + "/objects/ls", {{"amount", "1"}}})) {
      return fmt::format("the repository has no branch, tag or commit '{}'; check its name, or create it first",
                         settings_.ref);
    }
    if (call.method == "GET" || !is_missing({"GET", branch_})) return {};
    return fmt::format("'{}' is a lakeFS commit or tag, which is read-only; make a lakeFS branch from it to write",
                       settings_.ref);
  }

  const Settings settings_;
  remote::HttpClient http_;
  const std::string ref_;
  const std::string branch_;
  std::atomic<bool> is_ref_found_{false};
};

}  // namespace
}  // namespace anabranch::lakefs

anabranch::LakeFSBackend::LakeFSBackend(const std::string& url, const RemoteOptions& options)
    : RemoteBackend(std::make_shared<lakefs::LakeFSBucket>(lakefs::Settings::from(url, options), options),
                    remote::DiskCache::from(options)) {}
