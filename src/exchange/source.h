#pragma once

#include <memory>
#include <string>
#include <vector>

#include "anabranch/file_options.h"
#include "anabranch/type.h"
#include "exchange/byte_file.h"
#include "exchange/target.h"

namespace anabranch {

class Work;

/// Names that a header is likely to have.
using ExpectedColumns = std::vector<std::string>;

struct SourceColumn {
  std::string name;
  Type type{};                     ///< kAny if it has no values.
  bool is_plain_integers = false;  ///< Of text: whether every value is an integer, in the only spelling that it has.
  bool is_text = false;            ///< Whether the type was inferred from text.
};

/// One input file.
class Source {
 public:
  virtual ~Source() = default;
  /// The columns, with types that hold all of their values.
  virtual std::vector<SourceColumn> describe(Work& work) const = 0;
  virtual Rows read(const Target& target, Work& work) const = 0;
};

/// The files of one load. Each is open only while it is read, apart from a pipe, which can be opened only once.
class SourceFiles {
 public:
  SourceFiles(std::span<const std::string> paths, const FileOptions& options, ExpectedColumns expected, Work& work);

  const std::vector<std::string>& paths() const { return paths_; }
  std::vector<SourceColumn> describe();
  Rows read(const Target& target);

 private:
  void for_each(const std::function<void(std::size_t index, const Source& source)>& visit);

  std::vector<std::string> paths_;
  std::vector<std::unique_ptr<Source>> kept_;
  const FileOptions& options_;
  ExpectedColumns expected_;
  Work& work_;
};

std::unique_ptr<Source> open_csv(ByteFile file, const FileOptions& options, const ExpectedColumns& expected,
                                 Work& work);
/// With `is_lines`, each line is one record, so that a malformed one spoils no other.
std::unique_ptr<Source> open_json(ByteFile file, bool is_lines, const FileOptions& options, Work& work);

}  // namespace anabranch
