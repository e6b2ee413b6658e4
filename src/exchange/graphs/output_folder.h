#pragma once

#include <string>
#include <string_view>
#include <utility>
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

  /// A folder inside this one, which is published with it.
  OutputFolder within(const std::string& relative) const { return {final_ + '/' + relative, draft_ + '/' + relative}; }

  /// Absolute.
  const std::string& final_path() const { return final_; }
  /// Where to write a file for now. Makes the folders on the way.
  std::string file(const std::string& relative) const;
  void write(const std::string& relative, std::string_view bytes) const;
  void publish();

 private:
  OutputFolder(std::string final_path, std::string draft)
      : final_(std::move(final_path)), draft_(std::move(draft)), is_inner_(true) {}

  std::string final_;
  std::string draft_;
  bool is_inner_ = false;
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
