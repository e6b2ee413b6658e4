#include "base/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

#include "base/fail.h"

namespace anabranch {
namespace {

std::string temporary_folder() {
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != '\0' ? folder : "/tmp";
}

[[noreturn]] void fail_scratch(std::string_view action, int code) {
  fail(ErrorKind::kStorage,
       "cannot {} a temporary file in '{}' for what does not fit in memory: {}; set TMPDIR to a folder with room, or "
       "raise memory_limit",
       action, temporary_folder(), std::generic_category().message(code));
}

/// Calls transfer(bytes done so far) until all are done.
template <class Transfer>
void transfer_all(std::string_view action, std::size_t size, Transfer transfer) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = transfer(done);
    if (count == 0 || (count < 0 && errno != EINTR)) fail_scratch(action, count == 0 ? EIO : errno);
    if (count > 0) done += static_cast<std::size_t>(count);
  }
}

}  // namespace

int open_nameless_file() {
  std::string path = temporary_folder() + "/anabranch-XXXXXX";
  const int descriptor = ::mkostemp(path.data(), O_CLOEXEC);
  if (descriptor >= 0) ::unlink(path.c_str());
  return descriptor;
}

ScratchFile::ScratchFile() : descriptor_(open_nameless_file()) {
  if (descriptor_ < 0) fail_scratch("make", errno);
}

ScratchFile::~ScratchFile() { ::close(descriptor_); }

std::uint64_t ScratchFile::append(std::string_view bytes) {
  const std::uint64_t offset = size_.fetch_add(bytes.size());
  transfer_all("write", bytes.size(), [&](std::size_t done) {
    return ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done));
  });
  return offset;
}

void ScratchFile::read(std::uint64_t offset, std::span<char> out) const {
  transfer_all("read", out.size(), [&](std::size_t done) {
    return ::pread(descriptor_, out.data() + done, out.size() - done, static_cast<off_t>(offset + done));
  });
}

}  // namespace anabranch
