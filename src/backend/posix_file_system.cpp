#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <system_error>
#include <utility>

#include "backend/file_system.h"
#include "base/fail.h"

namespace anabranch {
namespace {

constexpr mode_t kFileMode = 0666;
constexpr mode_t kFolderMode = 0777;

[[noreturn]] void fail_call(std::string_view action, const std::string& path) {
  const std::string cause = std::generic_category().message(errno);
  throw Error(ErrorKind::kStorage, fmt::format("cannot {} '{}': {}", action, path, cause), {.file = path});
}

bool is_absent() { return errno == ENOENT || errno == ENOTDIR; }

template <class Call>
auto uninterrupted(const Call& call) {
  for (;;) {
    const auto result = call();
    if (result >= 0 || errno != EINTR) return result;
  }
}

class Descriptor {
 public:
  Descriptor(const std::string& path, int flags)
      : number_(uninterrupted([&] { return ::open(path.c_str(), flags | O_CLOEXEC, kFileMode); })) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  ~Descriptor() {
    if (is_open()) ::close(number_);
  }

  bool is_open() const { return number_ >= 0; }
  int get() const { return number_; }

 private:
  int number_;
};

int sync_data(int descriptor) {
#ifdef F_FULLFSYNC
  return ::fcntl(descriptor, F_FULLFSYNC);  // On macOS, fsync leaves the data in the drive's cache.
#else
  return ::fdatasync(descriptor);
#endif
}

/// Differs after a write, a link or an unlink.
std::int64_t change_mark(const struct stat& facts) {
#ifdef __APPLE__
  const timespec& time = facts.st_ctimespec;
#else
  const timespec& time = facts.st_ctim;
#endif
  return time.tv_sec * 1'000'000'000 + time.tv_nsec + static_cast<std::int64_t>(facts.st_nlink);
}

class PosixFile final : public File {
 public:
  PosixFile(Descriptor descriptor, std::string path) : descriptor_(std::move(descriptor)), path_(std::move(path)) {}

  Status status() override {
    struct stat facts{};
    if (::fstat(descriptor_.get(), &facts) != 0) fail_call("inspect", path_);
    const auto bytes = static_cast<std::uint64_t>(facts.st_size);
    // A backup's hard link keeps a replaced file linked, so the name is asked again after any change to the inode.
    const std::int64_t changed = change_mark(facts);
    if (facts.st_nlink == 0 || (changed != named_at_.load() && !is_named(facts))) return {bytes, false};
    named_at_.store(changed);
    return {bytes, true};
  }

  std::string read(std::uint64_t offset, std::size_t count) override {
    std::string bytes(count, '\0');
    std::size_t done = 0;
    while (done < count) {
      const ssize_t got = uninterrupted([&] {
        return ::pread(descriptor_.get(), bytes.data() + done, count - done, static_cast<off_t>(offset + done));
      });
      if (got < 0) fail_call("read", path_);
      if (got == 0) break;
      done += static_cast<std::size_t>(got);
    }
    bytes.resize(done);
    return bytes;
  }

  void write(std::uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t put = uninterrupted(
          [&] { return ::pwrite(descriptor_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset)); });
      if (put < 0) fail_call("write", path_);
      bytes.remove_prefix(static_cast<std::size_t>(put));
      offset += static_cast<std::uint64_t>(put);
    }
  }

#ifdef SYNC_FILE_RANGE_WRITE
  void start_sync() override { ::sync_file_range(descriptor_.get(), 0, 0, SYNC_FILE_RANGE_WRITE); }
#endif

  void sync() override {
    if (uninterrupted([&] { return sync_data(descriptor_.get()); }) != 0) fail_call("sync", path_);
  }

 private:
  bool is_named(const struct stat& facts) const {
    struct stat named{};
    if (::stat(path_.c_str(), &named) == 0) return named.st_ino == facts.st_ino;
    if (is_absent()) return false;
    fail_call("inspect", path_);
  }

  Descriptor descriptor_;
  std::string path_;
  std::atomic<std::int64_t> named_at_{0};  // The change mark when the path last led to it.
};

class PosixLock final : public Lock {
 public:
  explicit PosixLock(Descriptor descriptor) : descriptor_(std::move(descriptor)) {}
  // Closing alone would leave the lock with any child that was forked meanwhile.
  ~PosixLock() override { ::flock(descriptor_.get(), LOCK_UN); }

 private:
  Descriptor descriptor_;
};

class PosixFileSystem final : public FileSystem {
 public:
  std::unique_ptr<File> open(const std::string& path, OpenMode mode) override {
    const int create = mode == OpenMode::kCreate ? O_CREAT | O_TRUNC : 0;
    Descriptor descriptor(path, mode == OpenMode::kRead ? O_RDONLY : O_WRONLY | O_NOFOLLOW | create);
    if (descriptor.is_open()) return std::make_unique<PosixFile>(std::move(descriptor), path);
    if (mode == OpenMode::kRead && is_absent()) return nullptr;
    fail_call(mode == OpenMode::kRead ? "read" : "write", path);
  }

  std::optional<std::uint64_t> size_of(const std::string& path) override {
    struct stat facts{};
    if (::stat(path.c_str(), &facts) == 0) return static_cast<std::uint64_t>(facts.st_size);
    if (is_absent()) return std::nullopt;
    fail_call("inspect", path);
  }

  std::vector<std::string> list(const std::string& folder) override {
    const auto close = [](DIR* open) { ::closedir(open); };
    const std::unique_ptr<DIR, decltype(close)> listing(::opendir(folder.c_str()), close);
    if (!listing && errno == ENOENT) return {};
    if (!listing) fail_call("list", folder);
    std::vector<std::string> names;
    for (;;) {
      errno = 0;
      const dirent* entry = ::readdir(listing.get());
      if (entry == nullptr && errno != 0) fail_call("list", folder);
      if (entry == nullptr) return names;
      const std::string_view name = entry->d_name;
      if (name != "." && name != "..") names.emplace_back(name);
    }
  }

  void make_folder(const std::string& path) override {
    if (::mkdir(path.c_str(), kFolderMode) != 0 && errno != EEXIST) fail_call("make the folder", path);
  }

  void rename(const std::string& from, const std::string& to) override {
    if (std::rename(from.c_str(), to.c_str()) != 0) fail_call("write", to);
  }

  void remove(const std::string& path) override {
    if (::unlink(path.c_str()) != 0 && !is_absent()) fail_call("remove", path);
  }

  void sync_folder(const std::string& path) override {
    const Descriptor folder(path, O_RDONLY | O_DIRECTORY);
    // The folder above a store need not be readable, and some file systems have no such call.
    if (!folder.is_open() && errno == EACCES) return;
    if (!folder.is_open()) fail_call("sync", path);
    if (uninterrupted([&] { return ::fsync(folder.get()); }) != 0 && errno != EINVAL) fail_call("sync", path);
  }

  std::unique_ptr<Lock> lock(const std::string& path, LockMode mode) override {
    // A lock belongs to one opening of the file, so opening it each time also keeps threads apart.
    Descriptor descriptor(path, O_RDWR | O_CREAT | O_NOFOLLOW);
    if (!descriptor.is_open()) fail_call("lock", path);
    const int operation = (mode == LockMode::kWaitShared ? LOCK_SH : LOCK_EX) | (mode == LockMode::kTry ? LOCK_NB : 0);
    if (uninterrupted([&] { return ::flock(descriptor.get(), operation); }) == 0) {
      return std::make_unique<PosixLock>(std::move(descriptor));
    }
    if (errno == EWOULDBLOCK) return nullptr;
    fail_call("lock", path);
  }
};

}  // namespace

std::shared_ptr<FileSystem> FileSystem::posix() { return std::make_shared<PosixFileSystem>(); }

}  // namespace anabranch
