// The module, its options and its errors.

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <memory>
#include <mutex>

#include "anabranch/text.h"
#include "bindings.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;

const char* class_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::kQuery:
      return "QueryError";
    case ErrorKind::kSchema:
      return "SchemaError";
    case ErrorKind::kConstraint:
      return "ConstraintError";
    case ErrorKind::kInput:
      return "InputError";
    case ErrorKind::kRef:
      return "RefError";
    case ErrorKind::kConflict:
      return "ConflictError";
    case ErrorKind::kMergeConflict:
      return "MergeConflictError";
    case ErrorKind::kLimit:
      return "LimitError";
    case ErrorKind::kStorage:
      return "StorageError";
    case ErrorKind::kOutcomeUnknown:
      return "OutcomeUnknownError";
    case ErrorKind::kCorruption:
      return "CorruptionError";
    case ErrorKind::kCancelled:
      return "CancelledError";
    case ErrorKind::kInternal:
      break;
  }
  return "InternalError";
}

void raise(const Error& error) {
  // The exception of the signal handler that stopped the call is already waiting.
  if (PyErr_Occurred() != nullptr) return;
  const nb::object type = package_attribute("_errors", class_of(error.kind()));
  const nb::object raised = type(to_text(error.what()));
  const ErrorDetail& detail = error.detail();
  for (const auto& [name, text] : {std::pair{"file", &detail.file},
                                   {"value", &detail.value},
                                   {"category", &detail.category},
                                   {"code", &detail.code}}) {
    if (!text->empty()) raised.attr(name) = to_text(*text);
  }
  if (detail.line != 0) raised.attr("line") = detail.line;
  if (detail.column != 0) raised.attr("column") = detail.column;
  if (!detail.column_name.empty() && error.kind() != ErrorKind::kQuery)
    raised.attr("column") = to_text(detail.column_name);
  if (const auto* merge = dynamic_cast<const MergeConflictError*>(&error)) {
    raised.attr("conflicts") = conflicts_to_python(merge->conflicts());
  }
  PyErr_SetObject(type.ptr(), raised.ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    raise(error);
  }
}

bool signal_handler_raised() {
  // Python runs handlers only on the main thread, so the others need not wait for the GIL to ask.
  if (gettid() != getpid()) return false;
  const nb::gil_scoped_acquire gil;
  return PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
}

void draw_on_terminal(const std::string& line) {
  const std::string output = "\r\x1b[K" + line;
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, output.data(), output.size());
}

/// A notebook shows what goes to sys.stderr, and not what goes to the descriptor.
void draw_in_notebook(const std::string& line) {
  const nb::gil_scoped_acquire gil;
  const nb::error_scope waiting;
  try {
    package_attribute("_notebook", "show_progress")(line);
  } catch (nb::python_error& error) {
    // Python ran the handler of a Ctrl-C in there, so the call must hear of it again.
    if (error.matches(PyExc_KeyboardInterrupt)) PyErr_SetInterrupt();
  }
}

/// One line, which appears once a call has taken a while.
class ProgressLine {
 public:
  explicit ProgressLine(void (*draw)(const std::string&)) : draw_(draw) {}

  void operator()(std::string_view stage, std::uint64_t done, std::uint64_t total) {
    // Drawn with no lock held, since it may wait for the GIL.
    if (const std::optional<std::string> line = next_line(stage, done, total)) draw_(*line);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kFirstDelay{500};
  static constexpr std::chrono::milliseconds kInterval{100};
  static constexpr std::size_t kLongestStage = 60;

  std::optional<std::string> next_line(std::string_view stage, std::uint64_t done, std::uint64_t total) {
    const std::lock_guard lock(mutex_);
    const Clock::time_point now = Clock::now();
    if (stage.empty()) {
      next_ = {};
      return std::exchange(is_shown_, false) ? std::optional<std::string>("") : std::nullopt;
    }
    if (next_ == Clock::time_point{}) next_ = now + kFirstDelay;
    if (now < next_) return std::nullopt;
    next_ = now + kInterval;
    is_shown_ = true;
    std::string line(stage.substr(0, kLongestStage));
    std::ranges::replace_if(line, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
    return line + ": " +
           (total == 0 ? std::to_string(done) : std::to_string(std::min(done, total) * 100 / total) + "%");
  }

  void (*draw_)(const std::string&);
  std::mutex mutex_;
  Clock::time_point next_;
  bool is_shown_ = false;
};

template <class Count>
std::optional<Count> count_of(const char* name, nb::handle given) {
  if (given.is_none()) return std::nullopt;
  // So that a limit may be written 4e9.
  const bool is_whole_float = PyFloat_Check(given.ptr()) && nb::cast<bool>(given.attr("is_integer")());
  Count count = 0;
  if (nb::try_cast(is_whole_float ? nb::int_(given) : nb::borrow(given), count)) return count;
  throw Error(ErrorKind::kInput,
              std::string(name) + " must be a positive whole number, not " + nb::repr(given).c_str());
}

void make_store_options(StoreOptions* self, std::string branch, bool read_only, nb::handle threads,
                        nb::handle memory_limit, std::optional<double> ratio, nb::handle chunk_size, bool progress,
                        std::optional<std::string> graph, std::optional<double> refresh_interval) {
  StoreOptions options{std::move(branch),
                       read_only,
                       count_of<std::size_t>("threads", threads),
                       count_of<std::size_t>("memory_limit", memory_limit),
                       ratio,
                       count_of<std::uint32_t>("chunk_size", chunk_size),
                       signal_handler_raised};
  options.graph = std::move(graph);
  options.refresh_interval = refresh_interval;
  const bool in_notebook = nb::cast<bool>(package_attribute("_notebook", "is_running")());
  if (progress && (in_notebook || isatty(STDERR_FILENO) != 0)) {
    const auto line = std::make_shared<ProgressLine>(in_notebook ? draw_in_notebook : draw_on_terminal);
    options.progress = [line](auto... report) { (*line)(report...); };
  }
  new (self) StoreOptions(std::move(options));
}

using Names = std::vector<std::string>;

void make_file_options(FileOptions* self, const nb::bytes& rejects, const Names& key, const Names& src,
                       const Names& dst, const std::string& edge_key, const std::string& src_table,
                       const std::string& dst_table, const std::string& format, const std::string& encoding,
                       const std::string& delimiter, const std::string& decimal, const std::string& date_order,
                       std::string_view unknown_columns, bool allow_empty) {
  const auto unknown =
      static_cast<UnknownColumns>(choice_of("unknown_columns", unknown_columns, {"error", "ignore", "add"}));
  new (self) FileOptions{.key = key,
                         .src = src,
                         .dst = dst,
                         .edge_key = edge_key,
                         .src_table = src_table,
                         .dst_table = dst_table,
                         .format = format,
                         .encoding = encoding,
                         .delimiter = delimiter,
                         .decimal = decimal,
                         .date_order = date_order,
                         .unknown_columns = unknown,
                         .rejects = to_path(rejects),
                         .allow_empty = allow_empty};
}

std::string optional_text(const char* name, nb::handle given) {
  if (given.is_none()) return {};
  if (!PyUnicode_Check(given.ptr()))
    throw Error(ErrorKind::kInput, std::string(name) + " must be text, not " + nb::repr(given).c_str());
  return std::string(to_value(given).as_string());
}

}  // namespace

CommitOptions to_commit_options(nb::handle message, nb::handle author, nb::handle metadata) {
  return {optional_text("message", message), optional_text("author", author), to_map(metadata, "metadata")};
}

std::size_t choice_of(std::string_view argument, std::string_view given,
                      std::initializer_list<std::string_view> choices) {
  const auto* found = std::ranges::find(choices, given);
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  std::string listed;
  for (const std::string_view choice : choices) listed += (listed.empty() ? "'" : ", '") + std::string(choice) + "'";
  throw Error(ErrorKind::kInput,
              std::string(argument) + " must be one of " + listed + ", not '" + std::string(given) + "'",
              {.value = std::string(given)});
}

void bind_options(nb::module_& module) {
  nb::class_<Location>(module, "Location")
      .def("__init__", [](Location* self, const nb::bytes& where) { new (self) Location(to_path(where)); })
      .def_static("folder", [](const nb::bytes& path) { return Location::folder(to_path(path)); })
      .def_static("memory", &Location::memory);
  nb::class_<StoreOptions>(module, "StoreOptions")
      .def("__init__", make_store_options, nb::kw_only(), "branch"_a = "main", "read_only"_a = false,
           "threads"_a = nb::none(), "memory_limit"_a = nb::none(), "compaction_threshold_ratio"_a = nb::none(),
           "chunk_size"_a = nb::none(), "progress"_a = true, "graph"_a = nb::none(), "refresh_interval"_a = nb::none());
  nb::class_<CommitOptions>(module, "CommitOptions")
      .def(
          "__init__",
          [](CommitOptions* self, nb::handle message, nb::handle author, nb::handle metadata) {
            new (self) CommitOptions(to_commit_options(message, author, metadata));
          },
          nb::kw_only(), "message"_a = nb::none(), "author"_a = nb::none(), "metadata"_a = nb::none());
  nb::class_<UpsertOptions>(module, "UpsertOptions")
      .def(
          "__init__",
          [](UpsertOptions* self, bool replace, bool prune, std::string_view on_missing) {
            const std::size_t choice = choice_of("on_missing", on_missing, {"error", "skip", "create"});
            new (self) UpsertOptions{replace, prune, static_cast<MissingEndpoints>(choice)};
          },
          "replace"_a, "prune"_a, "on_missing"_a);
  nb::class_<FileOptions>(module, "FileOptions")
      .def("__init__", make_file_options, nb::kw_only(), "rejects"_a, "key"_a = Names(), "src"_a = Names(),
           "dst"_a = Names(), "edge_key"_a = "", "src_table"_a = "", "dst_table"_a = "", "format"_a = "",
           "encoding"_a = "", "delimiter"_a = "", "decimal"_a = "", "date_order"_a = "", "unknown_columns"_a = "error",
           "allow_empty"_a = false);
}

}  // namespace anabranch::python

NB_MODULE(_native, module) {
  namespace python = anabranch::python;
  // Stores that a program leaves open at exit are not leaks.
  nanobind::set_leak_warnings(false);
  nanobind::register_exception_translator(python::translate);
  python::initialize_conversions();
  module.def("version", anabranch::version);
  module.def("suggestion", [](std::string_view name, const std::vector<std::string>& candidates) {
    return anabranch::suggestion(name, candidates);
  });
  python::bind_options(module);
  python::bind_places(module);
  python::bind_graph(module);
  python::bind_store(module);
  python::bind_tables_and_pages(module);
  python::bind_transfer(module);
}
