#include "backend/sqlite/connection.h"

#include <sqlite3.h>

#include <chrono>
#include <memory>
#include <thread>

#include "backend/percent.h"
#include "backend/segment.h"
#include "backend/shared_library.h"
#include "base/fail.h"
#include "base/hash.h"
#include "base/overloaded.h"

namespace anabranch::sqlite {
namespace {

constexpr std::chrono::seconds kLongestWait{60};
constexpr std::uint64_t kLongestPauseMicros = 2'000;
constexpr int kPrimaryCode = 0xFF;

struct Api {
  SharedLibrary library{"libsqlite3.so.0", "libsqlite3.so.0", "libsqlite3-0"};
  ANABRANCH_IMPORT(sqlite3_bind_blob64);
  ANABRANCH_IMPORT(sqlite3_bind_int64);
  ANABRANCH_IMPORT(sqlite3_bind_text);
  ANABRANCH_IMPORT(sqlite3_close);
  ANABRANCH_IMPORT(sqlite3_column_blob);
  ANABRANCH_IMPORT(sqlite3_column_bytes);
  ANABRANCH_IMPORT(sqlite3_column_int64);
  ANABRANCH_IMPORT(sqlite3_errstr);
  ANABRANCH_IMPORT(sqlite3_exec);
  ANABRANCH_IMPORT(sqlite3_finalize);
  ANABRANCH_IMPORT(sqlite3_open_v2);
  ANABRANCH_IMPORT(sqlite3_prepare_v2);
  ANABRANCH_IMPORT(sqlite3_reset);
  ANABRANCH_IMPORT(sqlite3_step);
};

const Api& api() {
  static const Api loaded;
  return loaded;
}

/// SQLite's own busy handler is not called for every lock, and pauses for so long that a writer can starve.
template <class Call>
int while_busy(const Call& call) {
  const auto deadline = std::chrono::steady_clock::now() + kLongestWait;
  for (;;) {
    const int code = call();
    if ((code & kPrimaryCode) != SQLITE_BUSY || std::chrono::steady_clock::now() > deadline) return code;
    std::this_thread::sleep_for(std::chrono::microseconds(random_bits() % kLongestPauseMicros));
  }
}

int bind_parameter(sqlite3_stmt* statement, int index, const Parameter& parameter) {
  // A null pointer would be bound as NULL.
  const auto start = [](std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); };
  return std::visit(Overloaded{[&](std::uint64_t number) {
                                 return api().sqlite3_bind_int64(statement, index, static_cast<sqlite3_int64>(number));
                               },
                               [&](std::string_view text) {
                                 return api().sqlite3_bind_text(statement, index, start(text),
                                                                static_cast<int>(text.size()), nullptr);
                               },
                               [&](Blob blob) {
                                 return api().sqlite3_bind_blob64(statement, index, start(blob.bytes),
                                                                  blob.bytes.size(), nullptr);
                               }},
                    parameter);
}

}  // namespace

std::uint64_t Row::number(int column) const {
  return static_cast<std::uint64_t>(api().sqlite3_column_int64(statement_, column));
}

std::string_view Row::bytes(int column) const {
  const auto* start = static_cast<const char*>(api().sqlite3_column_blob(statement_, column));
  return {start, static_cast<std::size_t>(api().sqlite3_column_bytes(statement_, column))};
}

Connection::Connection(std::string path, Access access) : path_(std::move(path)) {
  const std::string uri =
      fmt::format("file://{}{}", encode_path(path_), access == Access::kFrozen ? "?immutable=1" : "");
  const int mode = access == Access::kFrozen ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE;
  const int flags = mode | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX | (access == Access::kCreate ? SQLITE_OPEN_CREATE : 0);
  int code = api().sqlite3_open_v2(uri.c_str(), &database_, flags, nullptr);
  // What expiry drops must not linger in free pages, and a file from elsewhere must not run functions.
  const char* settings = "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA trusted_schema = OFF";
  if (code == SQLITE_OK)
    code = while_busy([&] { return api().sqlite3_exec(database_, settings, nullptr, nullptr, nullptr); });
  if (code == SQLITE_OK) return;
  api().sqlite3_close(database_);
  fail_with(code);
}

Connection::~Connection() {
  for (const auto& [sql, statement] : statements_) api().sqlite3_finalize(statement);
  api().sqlite3_close(database_);
}

sqlite3_stmt* Connection::prepare(std::string_view sql) {
  sqlite3_stmt*& statement = statements_[sql];
  if (statement != nullptr) return statement;
  const int code = while_busy([&] {
    return api().sqlite3_prepare_v2(database_, sql.data(), static_cast<int>(sql.size()), &statement, nullptr);
  });
  if (code != SQLITE_OK) fail_with(code);
  return statement;
}

void Connection::run(std::string_view sql, std::initializer_list<Parameter> parameters,
                     const std::function<void(const Row&)>& visit) {
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(prepare(sql), api().sqlite3_reset);
  int index = 0;
  for (const Parameter& parameter : parameters) {
    if (const int code = bind_parameter(statement.get(), ++index, parameter); code != SQLITE_OK) fail_with(code);
  }
  int code = while_busy([&] {
    api().sqlite3_reset(statement.get());
    return api().sqlite3_step(statement.get());
  });
  for (; code == SQLITE_ROW; code = api().sqlite3_step(statement.get())) {
    if (visit) visit(Row(statement.get()));
  }
  if (code != SQLITE_DONE) fail_with(code);
}

std::uint64_t Connection::number(std::string_view sql, std::initializer_list<Parameter> parameters) {
  std::uint64_t found = 0;
  run(sql, parameters, [&](const Row& row) { found = row.number(0); });
  return found;
}

void Connection::transact(const std::function<void()>& body) {
  run("BEGIN IMMEDIATE");
  try {
    body();
  } catch (...) {
    roll_back();
    throw;
  }
  const int code = while_busy([&] { return api().sqlite3_exec(database_, "COMMIT", nullptr, nullptr, nullptr); });
  if (code == SQLITE_OK) return;
  roll_back();
  if ((code & kPrimaryCode) != SQLITE_IOERR) fail_with(code);
  fail(ErrorKind::kOutcomeUnknown, "cannot write '{}': {}", path_, api().sqlite3_errstr(code));
}

void Connection::roll_back() noexcept { api().sqlite3_exec(database_, "ROLLBACK", nullptr, nullptr, nullptr); }

void Connection::fail_with(int code) const {
  const std::string_view cause = api().sqlite3_errstr(code);
  switch (code & kPrimaryCode) {
    case SQLITE_ERROR:  // Our statements are sound, so the tables are not.
    case SQLITE_CORRUPT:
      fail_damaged(path_, cause);
    case SQLITE_NOTADB:
      fail(ErrorKind::kStorage, "'{}' is not a single-file store, nor any SQLite file; check the path", path_);
    case SQLITE_BUSY:
      fail(ErrorKind::kStorage, "another program has kept '{}' locked for {} s; close it, and try again", path_,
           kLongestWait.count());
    default:
      fail(ErrorKind::kStorage, "cannot use '{}': {}; check its permissions, those of its folder, and the free space",
           path_, cause);
  }
}

}  // namespace anabranch::sqlite
