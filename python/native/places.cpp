// The backends that take options, and clone.

#include "anabranch/clone.h"
#include "anabranch/remote_backend.h"
#include "bindings.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;
using Text = std::optional<std::string>;

Text optional_path(const std::optional<nb::bytes>& path) { return path ? Text(to_path(*path)) : std::nullopt; }

void make_remote_options(RemoteOptions* self, const Text& endpoint_url, const Text& access_key_id,
                         const Text& secret_access_key, const std::optional<nb::bytes>& ca_bundle,
                         std::optional<std::uint32_t> max_attempts, std::optional<double> timeout,
                         const std::optional<nb::bytes>& cache_dir, std::optional<std::uint64_t> cache_bytes) {
  new (self) RemoteOptions{endpoint_url, access_key_id, secret_access_key,        optional_path(ca_bundle),
                           max_attempts, timeout,       optional_path(cache_dir), cache_bytes};
}

Location s3_location(const std::string& url, const RemoteOptions& remote, const Text& region, const Text& profile,
                     const Text& session_token, bool anonymous) {
  return std::make_shared<S3Backend>(url, S3Options{remote, region, profile, session_token, anonymous});
}

nb::tuple run_clone(const Location& from, const Location& to, const Text& branch, const Text& name,
                    const StoreOptions& options) {
  const CloneReport report = without_gil([&] { return clone(from, to, {branch, name}, options); });
  const auto pair = [](const NamedRef& named) { return nb::make_tuple(to_text(named.name), to_text(named.ref)); };
  return nb::make_tuple(report.commits, report.files, report.bytes, to_list(report.branches, pair),
                        to_list(report.tags, pair), to_list(report.ahead));
}

}  // namespace

void bind_places(nb::module_& module) {
  nb::class_<RemoteOptions>(module, "RemoteOptions")
      .def("__init__", make_remote_options, nb::kw_only(), any("endpoint_url"), any("access_key_id"),
           any("secret_access_key"), any("ca_bundle"), any("max_attempts"), any("timeout"), any("cache_dir"),
           any("cache_bytes"));
  module.def("sqlite_location",
             [](const nb::bytes& path) { return Location(std::make_shared<SqliteBackend>(to_path(path))); });
  module.def("s3_location", s3_location, "url"_a, "remote"_a, any("region"), any("profile"), any("session_token"),
             "anonymous"_a);
  module.def("lakefs_location", [](const std::string& url, const RemoteOptions& remote) {
    return Location(std::make_shared<LakeFSBackend>(url, remote));
  });
  module.def("clone", run_clone, "source"_a, "target"_a, any("branch"), any("name"), "options"_a);
}

}  // namespace anabranch::python
