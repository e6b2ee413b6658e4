#include "exchange/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <memory>
#include <optional>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/target.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kBlockBytes = std::size_t{3} << 19U;
constexpr std::size_t kMaxRecordBytes = std::size_t{1} << 30U;
constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
constexpr std::string_view kAskEncoding = "name the file's encoding with --encoding, such as windows-1251 or gbk";

std::uint64_t line_at(const ByteFile& file, std::uint64_t offset) {
  std::uint64_t line = 1;
  for (std::uint64_t at = 0; at < offset;) {
    std::string text = file.read(at, std::min<std::uint64_t>(kBlockBytes, offset - at));
    if (text.size() > 1 && text.ends_with('\r')) text.pop_back();
    line += count_line_ends(text);
    at += text.size();
  }
  return line;
}

// The encoding that a byte-order mark names, or that the zeros between ASCII letters give away.
std::string marked_encoding(std::string_view head) {
  if (head.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (head.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (head.starts_with("\xff\xfe")) return "UTF-16LE";
  if (head.starts_with("\xfe\xff")) return "UTF-16BE";
  if (head.starts_with(kUtf8Mark)) return "UTF-8";
  if (head.size() < 4 || (head[0] == '\0') == (head[1] == '\0')) return "";
  if (head[1] == '\0' && head[3] == '\0') return "UTF-16LE";
  return head[0] == '\0' && head[2] == '\0' ? "UTF-16BE" : "";
}

ByteFile convert(const ByteFile& file, const std::string& encoding, Work& work) {
  iconv_t opened = ::iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    fail(ErrorKind::kInput, "unknown encoding '{}'; `iconv --list` shows the names", excerpt(encoding));
  }
  const std::unique_ptr<void, decltype(&::iconv_close)> converter(opened, &::iconv_close);
  ByteFile copy = ByteFile::temporary(file.name());
  std::string out(std::min<std::uint64_t>(file.size(), kBlockBytes) * 4 + 16, '\0');
  for (std::uint64_t offset = 0; offset < file.size();) {
    work.check();
    std::string in = file.read(offset, kBlockBytes);
    char* from = in.data();
    char* to = out.data();
    std::size_t in_left = in.size();
    std::size_t out_left = out.size();
    ::iconv(converter.get(), &from, &in_left, &to, &out_left);
    // Some converters hold the last letter back, in case an accent follows.
    if (offset + in.size() - in_left == file.size()) ::iconv(converter.get(), nullptr, nullptr, &to, &out_left);
    copy.append({out.data(), out.size() - out_left});
    if (in_left == in.size()) {
      const std::string bytes = excerpt(in.substr(0, 4));
      fail_at({.file = file.name(), .line = line_at(copy, copy.size()), .value = bytes},
              fmt::format("'{}' is not valid {}; {}", bytes, encoding, kAskEncoding));
    }
    offset += in.size() - in_left;
  }
  return copy;
}

// A block that does not end inside a UTF-8 character.
std::string read_whole_characters(const ByteFile& file, std::uint64_t offset) {
  std::string text = file.read(offset, kBlockBytes);
  if (offset + text.size() == file.size()) return text;
  const auto starts_letter = [](char c) { return (static_cast<unsigned char>(c) & 0xC0U) != 0x80U; };
  const auto last = std::find_if(text.rbegin(), text.rbegin() + 4, starts_letter);
  text.resize(text.size() - 1 - static_cast<std::size_t>(last - text.rbegin()));
  return text;
}

std::optional<std::uint64_t> find_invalid_utf8(const ByteFile& file, Work& work) {
  for (std::uint64_t offset = 0; offset < file.size();) {
    work.check();
    const std::string text = read_whole_characters(file, offset);
    const std::size_t valid = valid_utf8_length(text);
    if (valid < text.size()) return offset + valid;
    offset += text.size();
  }
  return std::nullopt;
}

// Western text has its accented letters one or two at a time among ASCII ones. Other scripts come in long runs, and a
// run that is valid UTF-8 means that the file mixes encodings.
bool looks_western(const ByteFile& file, Work& work) {
  constexpr std::size_t kLongRun = 4;
  const auto is_high = [](char c) { return static_cast<unsigned char>(c) >= 0x80; };
  for (std::uint64_t offset = 0; offset < file.size();) {
    work.check();
    const std::string text = read_whole_characters(file, offset);
    for (auto run = std::ranges::find_if(text, is_high); run != text.end();) {
      const auto end = std::find_if_not(run, text.end(), is_high);
      const std::string_view bytes(run, end);
      if (bytes.size() >= kLongRun || is_valid_utf8(bytes)) return false;
      run = std::find_if(end, text.end(), is_high);
    }
    offset += text.size();
  }
  return true;
}

}  // namespace

TextFile::TextFile(ByteFile file, const std::string& encoding, Work& work) : file_(std::move(file)) {
  const std::string marked = marked_encoding(file_.read(0, 4));
  const std::string& known = marked.empty() ? encoding : marked;
  if (!known.empty() && known != "UTF-8") {
    file_ = convert(file_, known, work);
  } else if (const std::optional<std::uint64_t> invalid = find_invalid_utf8(file_, work)) {
    std::string sample = file_.read(*invalid, 12);
    sample = excerpt(sample.substr(0, sample.find_first_of("\r\n")));
    const ErrorDetail place{.file = name(), .line = line_at(file_, *invalid), .value = sample};
    if (!known.empty() || !looks_western(file_, work)) {
      fail_at(place, fmt::format("'{}' is not UTF-8; {}", sample, kAskEncoding));
    }
    warnings_.push_back(place_text(place) +
                        "the text is not UTF-8, and was read as windows-1252; --encoding names another");
    file_ = convert(file_, "windows-1252", work);
  }
  while (file_.read(start_, kUtf8Mark.size()) == kUtf8Mark) start_ += kUtf8Mark.size();
}

std::vector<TextBlock> TextFile::split(std::uint64_t offset, std::uint64_t line,
                                       const std::function<std::size_t(std::string_view)>& whole_records,
                                       Work& work) const {
  std::vector<TextBlock> blocks;
  for (std::size_t wanted = kBlockBytes; offset < size();) {
    work.check();
    if (size() - offset <= wanted) {
      blocks.push_back({offset, size() - offset, line});
      break;
    }
    const std::string text = file_.read(offset, wanted);
    const std::size_t length = whole_records(text);
    if (length == 0 && wanted > kMaxRecordBytes) {
      fail_at({.file = name(), .line = line}, "a record runs on for over 1 GiB; look for a quote that is not closed");
    }
    wanted = length == 0 ? wanted * 2 : kBlockBytes;
    if (length != 0) blocks.push_back({offset, length, line});
    offset += length;
    line += count_line_ends(std::string_view(text).substr(0, length));
  }
  return blocks;
}

void TextFile::for_each(const std::vector<TextBlock>& blocks, Work& work,
                        const std::function<void(std::size_t, std::string_view)>& visit) const {
  const std::string stage = "reading " + name();
  std::atomic<std::uint64_t> done = 0;
  work.parallel_for(blocks.size(), [&](std::size_t index, std::size_t /*worker*/) {
    work.check();
    visit(index, read(blocks[index]));
    work.report(stage, done += blocks[index].size, size());
  });
}

std::string read_whole_text(const std::string& path, Work& work) {
  const TextFile file(ByteFile::open(path, work), "", work);
  return file.read({file.start(), file.size()});
}

std::uint64_t count_line_ends(std::string_view text) {
  if (text.empty()) return 0;
  std::uint64_t count = text.back() == '\n' || text.back() == '\r' ? 1 : 0;
  // Counting in bytes, a stretch at a time, lets the compiler use whole vector registers.
  constexpr std::size_t kStretch = 224;
  for (std::size_t begin = 0; begin + 1 < text.size(); begin += kStretch) {
    const std::size_t end = std::min(begin + kStretch, text.size() - 1);
    std::uint8_t found = 0;
    for (std::size_t i = begin; i < end; ++i) {
      found += static_cast<int>(text[i] == '\n') |
               (static_cast<int>(text[i] == '\r') & static_cast<int>(text[i + 1] != '\n'));
    }
    count += found;
  }
  return count;
}

std::size_t whole_lines(std::string_view text) {
  if (text.ends_with('\r')) text.remove_suffix(1);
  return text.find_last_of("\r\n") + 1;
}

}  // namespace anabranch
