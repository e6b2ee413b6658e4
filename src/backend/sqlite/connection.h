#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <string>
#include <string_view>
#include <variant>

struct sqlite3;
struct sqlite3_stmt;

namespace anabranch::sqlite {

struct Blob {
  std::string_view bytes;
};

using Parameter = std::variant<std::uint64_t, std::string_view, Blob>;

/// Valid until its statement moves on.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
  std::uint64_t number(int column) const;
  std::string_view bytes(int column) const;

 private:
  sqlite3_stmt* statement_;
};

enum class Access : std::uint8_t {
  kExisting,
  kCreate,
  kFrozen,  ///< Takes no lock and makes no side file, for a medium that cannot be written.
};

/// One opening of a database file, for one thread at a time. Throws kCorruption or kStorage, naming the file.
class Connection {
 public:
  Connection(std::string path, Access access);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  /// `sql` must outlive the connection, which keeps it prepared.
  void run(std::string_view sql, std::initializer_list<Parameter> parameters = {},
           const std::function<void(const Row&)>& visit = {});
  /// The first column of the only row.
  std::uint64_t number(std::string_view sql, std::initializer_list<Parameter> parameters = {});
  /// Runs the body as one durable transaction. Throws kOutcomeUnknown if the commit itself fails.
  void transact(const std::function<void()>& body);

 private:
  sqlite3_stmt* prepare(std::string_view sql);
  void roll_back() noexcept;
  [[noreturn]] void fail_with(int code) const;

  std::string path_;
  sqlite3* database_ = nullptr;
  std::map<std::string_view, sqlite3_stmt*> statements_;
};

}  // namespace anabranch::sqlite
