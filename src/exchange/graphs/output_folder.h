#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace anabranch {

/// A folder that appears whole or not at all. Its files are written beside it, and moved into place by publish().
class OutputFolder {
 public:
  /// Throws kInput if the place holds anything.
  explicit OutputFolder(const std::string& path);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  /// Absolute.
  const std::string& final_path() const { return final_; }
  /// Where to write a file for now. Makes the folders on the way.
  std::string file(const std::string& relative) const;
  void write(const std::string& relative, std::string_view bytes) const;
  void publish();

 private:
  std::string final_;
  std::string draft_;
};

/// Hands out names that are safe in any file system, and that differ by more than case.
class FileNames {
 public:
  /// The name itself if it can, and else one like it.
  std::string claim(std::string_view name);

 private:
  std::vector<std::string> taken_;
};

}  // namespace anabranch
