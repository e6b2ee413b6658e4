#include "backend/sqlite/store_file.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <set>
#include <shared_mutex>
#include <system_error>
#include <thread>

#include "backend/folder.h"
#include "base/fail.h"
#include "base/hash.h"

namespace anabranch::sqlite {
namespace {

constexpr std::uint64_t kApplicationId = 0x416E6162;  // "Anab"
constexpr std::string_view kSetApplicationId = "PRAGMA application_id = 0x416E6162";
constexpr std::string_view kLocksSuffix = "-locks";
constexpr int kCheckpointAttempts = 2'000;

/// A child that inherited an open connection would believe that it held its parent's locks, and could then lose
/// commits. So a fork waits for the calls under way, and closes every connection.
struct OpenFiles {
  std::shared_mutex forking;  // Shared by calls; exclusive for a fork, and to change `files`.
  std::set<StoreFile*> files;
};

OpenFiles& open_files() {
  static auto* const files = new OpenFiles;  // Never destroyed: a store may outlive static objects.
  return *files;
}

[[noreturn]] void fail_call(const std::string& path) {
  fail(ErrorKind::kStorage, "cannot use '{}': {}; check the path and its permissions", path,
       std::generic_category().message(errno));
}

bool exists(const std::string& path) {
  if (::access(path.c_str(), F_OK) == 0) return true;
  if (errno != ENOENT) fail_call(path);
  return false;
}

/// A lock on some bytes of a side file. Closing a descriptor of the database itself would drop SQLite's locks.
class RangeLock final : public Lock {
 public:
  explicit RangeLock(int descriptor) : descriptor_(descriptor) {}
  RangeLock(const RangeLock&) = delete;
  RangeLock& operator=(const RangeLock&) = delete;
  ~RangeLock() override {
    if (descriptor_ < 0) return;
    if (owner_ == ::getpid()) set(F_UNLCK, 0, 0);  // A forked child may share the descriptor.
    ::close(descriptor_);
  }

  bool is_open() const { return descriptor_ >= 0; }
  /// A length of 0 is the whole file.
  bool take(off_t start, off_t length) const { return set(F_WRLCK, start, length); }
  bool is_linked() const {
    struct stat status{};
    return ::fstat(descriptor_, &status) == 0 && status.st_nlink > 0;
  }

 private:
  bool set(short type, off_t start, off_t length) const {
    struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
    return ::fcntl(descriptor_, F_OFD_SETLK, &range) == 0;
  }

  int descriptor_;
  pid_t owner_ = ::getpid();
};

}  // namespace

StoreFile::StoreFile(std::string path) : path_(std::move(path)) {
  [[maybe_unused]] static const int registered = ::pthread_atfork(
      close_all_before_fork, [] { open_files().forking.unlock(); },
      [] { std::construct_at(&open_files().forking); });  // Only the thread that locked it could unlock it.
  const std::lock_guard lock(open_files().forking);
  open_files().files.insert(this);
}

StoreFile::~StoreFile() {
  const std::lock_guard lock(open_files().forking);
  open_files().files.erase(this);
  idle_.clear();
  const std::string locks = path_ + std::string(kLocksSuffix);
  const RangeLock all(::open(locks.c_str(), O_RDWR | O_CLOEXEC | O_NOFOLLOW));
  if (all.is_open() && all.take(0, 0) && all.is_linked()) ::unlink(locks.c_str());
}

void StoreFile::close_all_before_fork() {
  open_files().forking.lock();
  for (StoreFile* file : open_files().files) file->idle_.clear();
}

Access StoreFile::reading_access() const {
  const bool is_writable = ::access(path_.c_str(), W_OK) == 0 && ::access(parent_of(path_).c_str(), W_OK) == 0;
  return is_writable || exists(path_ + "-wal") ? Access::kExisting : Access::kFrozen;
}

void StoreFile::with_connection(Access access, const Use& use) {
  const std::shared_lock no_fork(open_files().forking);
  std::unique_ptr<Connection> connection;
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    connection = std::move(idle_.back());
    idle_.pop_back();
  }
  if (!connection && access == Access::kExisting) {
    if (!exists(path_)) return;
    access = reading_access();
  }
  if (!connection) connection = std::make_unique<Connection>(path_, access);
  use(*connection);
  // A frozen connection would never see what someone with more rights goes on to write.
  if (access == Access::kFrozen) return;
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(connection));
}

bool StoreFile::has_tables(Connection& connection) {
  if (!has_tables_ && connection.number("PRAGMA application_id") == kApplicationId) has_tables_ = true;
  return has_tables_;
}

bool StoreFile::holds_foreign_tables() {
  bool is_foreign = false;
  with_connection(Access::kExisting, [&](Connection& connection) {
    is_foreign = connection.number("SELECT count(*) FROM sqlite_master") > 0 && !has_tables(connection);
  });
  return is_foreign;
}

void StoreFile::make_tables(Connection& connection) {
  if (connection.number("SELECT count(*) FROM sqlite_master") > 0 && !has_tables(connection)) {
    fail(ErrorKind::kStorage, "'{}' is another program's database; choose another file", path_);
  }
  connection.run("PRAGMA auto_vacuum = FULL");
  connection.run("PRAGMA journal_mode = WAL");
  connection.transact([&] {
    connection.run("CREATE TABLE IF NOT EXISTS objects(key TEXT PRIMARY KEY, bytes BLOB NOT NULL)");
    connection.run(
        "CREATE TABLE IF NOT EXISTS entries(log TEXT, number INTEGER, frame BLOB NOT NULL, PRIMARY KEY (log, number))");
    connection.run(kSetApplicationId);
  });
  const std::string folder = parent_of(path_);
  FileSystem::posix()->sync_folder(folder);
  FileSystem::posix()->sync_folder(parent_of(folder));
}

void StoreFile::read(const Use& use) {
  with_connection(Access::kExisting, [&](Connection& connection) {
    if (has_tables(connection)) use(connection);
  });
}

void StoreFile::write(const Use& use) {
  if (!has_tables_) make_folders(*FileSystem::posix(), parent_of(path_));
  with_connection(Access::kCreate, [&](Connection& connection) {
    if (!has_tables(connection)) make_tables(connection);
    connection.transact([&] { use(connection); });
  });
}

void StoreFile::drop_old_pages() {
  read([](Connection& connection) {
    // Our own reads and writes are brief. If another program's is not, the last close empties the log instead.
    for (int attempt = 0; attempt < kCheckpointAttempts; ++attempt) {
      if (connection.number("PRAGMA wal_checkpoint(TRUNCATE)") == 0) return;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });
}

std::unique_ptr<Lock> StoreFile::try_lock(std::string_view name) const {
  if (!has_tables_) make_folders(*FileSystem::posix(), parent_of(path_));
  const std::string locks = path_ + std::string(kLocksSuffix);
  for (;;) {
    auto lock = std::make_unique<RangeLock>(::open(locks.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666));
    if (!lock->is_open()) fail_call(locks);
    if (!lock->take(static_cast<off_t>(hash_bytes(name) >> 2U), 1)) {
      if (errno == EAGAIN || errno == EACCES) return nullptr;
      fail_call(locks);
    }
    if (lock->is_linked()) return lock;
  }
}

}  // namespace anabranch::sqlite
