#include "backend/lakefs/lakefs_settings.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cctype>

#include "backend/remote/crypto.h"
#include "base/fail.h"

namespace anabranch::lakefs {
namespace {

using remote::first_of;
using remote::Setting;
using remote::variable;

constexpr std::string_view kScheme = "lakefs://";

YAML::Node read_lakectl_file() {
  const Setting path = first_of({variable("LAKECTL_CONFIG_FILE"), remote::in_home(".lakectl.yaml")});
  try {
    return YAML::Load(remote::read_settings_file(path).value_or(""));
  } catch (const YAML::Exception& error) {
    // The parser's own message may quote a secret.
    fail(ErrorKind::kInput, "'{}' is not valid YAML at line {}; mend it, or run `lakectl config`", path.value_or(""),
         error.mark.line + 1);
  }
}

Setting value_in(const YAML::Node& file, const char* section, const char* key) {
  if (!file.IsMap() || !file[section] || !file[section].IsMap()) return std::nullopt;
  const YAML::Node value = file[section][key];
  return value && value.IsScalar() && !value.Scalar().empty() ? Setting(value.Scalar()) : std::nullopt;
}

Settings place_at(std::string_view url) {
  url = url.starts_with(kScheme) ? url.substr(kScheme.size()) : "";
  Settings settings{remote::take_segment(url), remote::take_segment(url)};
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-'; };
  if (settings.repository.empty() || !std::ranges::all_of(settings.repository, is_allowed) || settings.ref.empty()) {
    fail(ErrorKind::kInput,
         "a lakeFS location is lakefs://repository/branch/prefix, where the repository has only letters, digits and "
         "'-'");
  }
  remote::require_one_line("the lakeFS ref", settings.ref);
  settings.prefix = remote::as_prefix(url);
  return settings;
}

}  // namespace

Settings Settings::from(std::string_view url, const RemoteOptions& options) {
  Settings settings = place_at(url);
  const YAML::Node file = read_lakectl_file();
  const Setting endpoint = first_of(
      {options.endpoint_url, variable("LAKECTL_SERVER_ENDPOINT_URL"), value_in(file, "server", "endpoint_url")});
  if (!endpoint)
    fail(ErrorKind::kInput, "no lakeFS server is known; set LAKECTL_SERVER_ENDPOINT_URL, or run `lakectl config`");
  settings.api = remote::Endpoint::parse(*endpoint);
  if (settings.api.path.empty()) settings.api.path = "/api/v1";

  const Setting id = first_of({options.access_key_id, variable("LAKECTL_CREDENTIALS_ACCESS_KEY_ID"),
                               value_in(file, "credentials", "access_key_id")});
  const Setting secret = first_of({options.secret_access_key, variable("LAKECTL_CREDENTIALS_SECRET_ACCESS_KEY"),
                                   value_in(file, "credentials", "secret_access_key")});
  if (id.has_value() != secret.has_value())
    fail(ErrorKind::kInput, "only half of a lakeFS access key is set; give both its id and its secret");
  if (id && secret) {
    settings.secret = *secret;
    settings.authorization = "Basic " + remote::to_base64(*id + ':' + *secret);
  }
  return settings;
}

}  // namespace anabranch::lakefs
