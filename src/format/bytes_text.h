#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace anabranch {

/// How many leading bytes are whole, valid UTF-8 characters.
std::size_t valid_utf8_length(std::string_view bytes);
inline bool is_valid_utf8(std::string_view bytes) { return valid_utf8_length(bytes) == bytes.size(); }

/// For a message: cut short if it is long, and with control characters and invalid bytes as \xNN.
std::string excerpt(std::string_view bytes);

/// Between 16 bytes and the 36-character form.
std::string uuid_to_text(std::string_view bytes);
std::string uuid_to_bytes(std::string_view text);

}  // namespace anabranch
