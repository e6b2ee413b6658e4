#pragma once

#include <optional>
#include <string>

namespace anabranch {

// For paths that an import's own files give. They are judged by their text: a symbolic link is the user's own choice.

/// `path` without its dots, or nullopt if it leads outside `folder`.
std::optional<std::string> path_within(const std::string& folder, const std::string& path);

/// The same, but throws kInput, naming the file that gave the path.
std::string require_within(const std::string& folder, const std::string& path, const std::string& given_by);

}  // namespace anabranch
