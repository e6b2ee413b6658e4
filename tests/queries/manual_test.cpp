// Runs every example in docs/cypher.md.

#include <gmock/gmock.h>

#include <fstream>
#include <set>

#include "anabranch/backend.h"
#include "anabranch/store.h"
#include "cypher/functions/procedure.h"
#include "queries/query_file.h"
#include "value/scanner.h"

namespace anabranch::queries {
namespace {

using Lines = std::vector<std::string>;

/// The spans of code in a line of Markdown.
Lines code_spans(std::string_view line) {
  Lines spans;
  Scanner in(line);
  for (in.take_until("`"); in.skip('`'); in.take_until("`")) {
    spans.emplace_back(in.take_until("`"));
    in.skip('`');
  }
  return spans;
}

class Manual {
 public:
  void run(std::istream& page) {
    for (std::string line; std::getline(page, line);) {
      SCOPED_TRACE(line);
      if (line.starts_with('#')) {
        heading_ = line;
      } else if (line == "```cypher") {
        run_block(page);
      } else if (line.starts_with('|') && table_.empty()) {
        table_ = line;
      } else if (!line.starts_with('|')) {
        table_.clear();
      } else if (!line.starts_with("|--")) {
        run_row(code_spans(line));
      }
    }
  }

  const std::set<std::string>& functions() const { return functions_; }
  const std::set<std::string>& procedures() const { return procedures_; }

 private:
  static Lines read_block(std::istream& page) {
    Lines lines;
    for (std::string line; std::getline(page, line) && line != "```";) lines.push_back(line);
    return lines;
  }

  /// A block that follows at once holds the rows.
  void run_block(std::istream& page) {
    std::string cypher;
    for (const std::string& line : read_block(page)) cypher += line + '\n';
    std::string next;
    std::getline(page, next);
    EXPECT_EQ(format_rows(store_.execute(cypher)), next == "```text" ? read_block(page) : Lines{}) << cypher;
  }

  void run_row(const Lines& spans) {
    if (table_ == "| Function | Example | Result |") {
      const std::string context =
          heading_ == "### Aggregates" ? "UNWIND [1, 2, 2, 7] AS x" : "MATCH p = (a:Author)-[r:KNOWS]->(b)";
      const QueryResult result = store_.execute(context + " RETURN " + spans.at(spans.size() - 2));
      EXPECT_THAT(format_rows(result), testing::ElementsAre(spans.back()));
      functions_.insert(spans.begin(), spans.end() - 2);
    } else if (table_ == "| Procedure | Yields |") {
      const std::string name = spans.front().substr(0, spans.front().find('('));
      const QueryResult result =
          store_.execute("CALL " + name + (name.starts_with("anabranch.changed") ? "('main')" : "()"));
      EXPECT_THAT(spans, testing::IsSupersetOf(result.columns));
      procedures_.insert(name);
    } else if (table_ == "| Search | Notes |") {
      procedures_.insert(spans.front().substr(0, spans.front().find('(')));
    } else if (table_ == "| Syntax | Example | Instead |") {
      EXPECT_THAT([&] { store_.execute(spans.front()); },
                  testing::ThrowsMessage<Error>(testing::HasSubstr("is not supported")));
    }
  }

  GraphStore store_ = GraphStore::create(std::make_shared<MemoryBackend>(), "");
  std::string heading_;
  std::string table_;  // The header of the table being read.
  std::set<std::string> functions_;
  std::set<std::string> procedures_;
};

TEST(CypherManual, IsRightAndComplete) {
  std::ifstream page("docs/cypher.md");
  Manual manual;
  manual.run(page);

  Lines names = cypher::function_names();
  for (const char* name : {"avg", "collect", "count", "exists", "max", "min", "percentileCont", "percentileDisc",
                           "stDev", "stDevP", "sum"}) {
    names.emplace_back(name);
  }
  EXPECT_THAT(manual.functions(), testing::UnorderedElementsAreArray(names));
  EXPECT_THAT(manual.procedures(), testing::IsSupersetOf(cypher::ProcedureCatalog().names()));
}

}  // namespace
}  // namespace anabranch::queries
