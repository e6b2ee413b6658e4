#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace anabranch {

inline constexpr std::uint32_t kFormat = 1;

/// The object that says what a place holds. It keeps this shape in every format, so that any build can read it.
inline constexpr std::string_view kMarkerKey = "ANABRANCH";

std::string encode_marker(std::uint32_t format);
/// The format, or nullopt if the text is damaged or no marker.
std::optional<std::uint32_t> decode_marker(std::string_view text);

}  // namespace anabranch
