#include "backend/s3/s3_settings.h"

#include <algorithm>
#include <cctype>
#include <sstream>

#include "base/fail.h"

namespace anabranch::s3 {
namespace {

using remote::first_of;
using remote::Setting;
using remote::variable;

constexpr std::string_view kScheme = "s3://";
constexpr std::uint64_t kMostAttempts = 1000;

std::string trimmed(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(kSpace) + 1));
}

bool is_host_character(unsigned char c) { return std::islower(c) != 0 || std::isdigit(c) != 0 || c == '-'; }

/// One profile's keys, from both files.
class Profile {
 public:
  explicit Profile(const Setting& chosen) {
    const std::string name = chosen.value_or("default");
    const Setting config =
        remote::read_settings_file(first_of({variable("AWS_CONFIG_FILE"), remote::in_home(".aws/config")}));
    if (name == "default") read(config, name);
    read(config, "profile " + name);
    read(remote::read_settings_file(
             first_of({variable("AWS_SHARED_CREDENTIALS_FILE"), remote::in_home(".aws/credentials")})),
         name);
    if (chosen && name != "default" && !is_found_) {
      fail(ErrorKind::kInput, "there is no AWS profile '{}'; check ~/.aws/credentials and ~/.aws/config", name);
    }
  }

  Setting operator[](const std::string& key) const {
    const auto found = values_.find(key);
    return found == values_.end() || found->second.empty() ? std::nullopt : Setting(found->second);
  }

 private:
  void read(const Setting& text, const std::string& section) {
    std::istringstream lines(text.value_or(""));
    bool is_inside = false;
    bool is_nested = false;  // Indented lines after "s3 =" belong to that key.
    for (std::string raw; std::getline(lines, raw);) {
      const std::string line = trimmed(raw);
      const std::size_t equals = line.find('=');
      if (line.starts_with('[')) {
        is_inside = trimmed(line.substr(1, line.find(']') - 1)) == section;
        is_found_ |= is_inside;
        is_nested = false;
      } else if (is_inside && equals != std::string::npos && !(is_nested && raw.front() != line.front())) {
        is_nested = (values_[trimmed(line.substr(0, equals))] = trimmed(line.substr(equals + 1))).empty();
      }
    }
  }

  remote::Fields values_;
  bool is_found_ = false;
};

/// A key's parts come from one source, never from two.
std::optional<Credentials> credentials_from(std::string_view source, const Setting& id, const Setting& secret,
                                            const Setting& token) {
  if (!id && !secret) return std::nullopt;
  if (!id || !secret)
    fail(ErrorKind::kInput, "{} has only half of an access key; give both its id and its secret", source);
  Credentials found{*id, *secret, token.value_or("")};
  remote::require_one_line("the access key", found.access_key_id + found.secret_access_key + found.session_token);
  return found;
}

std::optional<Credentials> find_credentials(const S3Options& options, const Profile& profile) {
  if (options.anonymous) return std::nullopt;
  auto found = credentials_from("the backend", options.remote.access_key_id, options.remote.secret_access_key,
                                options.session_token);
  if (!found && !options.profile) {
    found = credentials_from("the environment", variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY"),
                             variable("AWS_SESSION_TOKEN"));
  }
  if (found) return found;
  return credentials_from("the AWS profile", profile["aws_access_key_id"], profile["aws_secret_access_key"],
                          profile["aws_session_token"]);
}

Settings place_at(std::string_view url) {
  url = url.starts_with(kScheme) ? url.substr(kScheme.size()) : "";
  Settings settings{remote::take_segment(url)};
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '.' || c == '_'; };
  if (settings.bucket.empty() || settings.bucket.starts_with('.') ||
      !std::ranges::all_of(settings.bucket, is_allowed)) {
    fail(ErrorKind::kInput,
         "an S3 location is s3://bucket/prefix, where the bucket has only letters, digits, '.', '-' and '_'");
  }
  settings.prefix = remote::as_prefix(url);
  return settings;
}

}  // namespace

bool is_region(std::string_view text) {
  return !text.empty() &&
         std::ranges::all_of(text, [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; });
}

Settings Settings::from(std::string_view url, const S3Options& options) {
  Settings settings = place_at(url);
  const Profile profile(first_of({options.profile, variable("AWS_PROFILE")}));
  settings.credentials = find_credentials(options, profile);
  settings.region =
      first_of({options.region, variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"), profile["region"]});
  if (settings.region && !is_region(*settings.region)) {
    fail(ErrorKind::kInput, "'{}' is not a region; give one such as us-east-1", *settings.region);
  }
  const Setting endpoint = first_of({options.remote.endpoint_url, variable("AWS_ENDPOINT_URL_S3"),
                                     variable("AWS_ENDPOINT_URL"), profile["endpoint_url"]});
  if (endpoint) settings.endpoint = remote::Endpoint::parse(*endpoint);
  settings.requests = options.remote;
  settings.requests.ca_bundle = first_of({options.remote.ca_bundle, variable("AWS_CA_BUNDLE"), profile["ca_bundle"]});
  if (const auto attempts = remote::number_variable("AWS_MAX_ATTEMPTS"); attempts && !options.remote.max_attempts) {
    settings.requests.max_attempts = static_cast<std::uint32_t>(std::min(*attempts, kMostAttempts));
  }
  return settings;
}

remote::Endpoint Settings::address_in(std::string_view bucket_region) const {
  if (endpoint) return {endpoint->scheme, endpoint->host, endpoint->path + '/' + bucket};
  const std::string host =
      fmt::format("s3.{}.amazonaws.com{}", bucket_region, bucket_region.starts_with("cn-") ? ".cn" : "");
  if (std::ranges::all_of(bucket, is_host_character)) return {"https", bucket + '.' + host, ""};
  return {"https", host, '/' + bucket};
}

}  // namespace anabranch::s3
