#pragma once

#include <string>
#include <string_view>
#include <vector>

// As much XML as S3's replies need: the elements that are read have no attributes, and none holds another of its name.
namespace anabranch::s3 {

/// What lies between the tags of each element of that name, still escaped.
std::vector<std::string_view> elements(std::string_view xml, std::string_view name);
/// The text of the first one, or "".
std::string text_of(std::string_view xml, std::string_view name);
std::string element(std::string_view name, std::string_view text);

}  // namespace anabranch::s3
