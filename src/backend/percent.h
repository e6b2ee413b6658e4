#pragma once

#include <string>
#include <string_view>

namespace anabranch {

/// Writes %XX for every byte but letters, digits and "-._~".
std::string encode_component(std::string_view text);
/// The same, keeping slashes.
std::string encode_path(std::string_view text);
/// Undoes either, and reads '+' as a space.
std::string decode_component(std::string_view text);

}  // namespace anabranch
