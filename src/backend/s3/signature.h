#pragma once

#include <ctime>
#include <string>
#include <string_view>

#include "backend/remote/http.h"

namespace anabranch::s3 {

struct Credentials {
  std::string access_key_id;
  std::string secret_access_key;
  std::string session_token{};
};

/// A request as it is sent: the path and the query are encoded, and the query is in order.
struct Signable {
  std::string_view method;
  std::string_view path;
  std::string_view query;
  std::string_view body;
};

/// Adds the headers of Signature Version 4. Every header that is there is signed, and `host` must be.
void sign(const Signable& request, remote::Fields& headers, const Credentials& credentials, std::string_view region,
          std::time_t time);

}  // namespace anabranch::s3
