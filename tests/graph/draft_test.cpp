#include "graph/reader.h"
#include "graph/sandbox.h"

namespace anabranch::test {
namespace {

using Action = AlterTable::Action;
using testing::ElementsAre;
using testing::HasSubstr;

CreateTable edge_table(const std::string& name, std::vector<std::string> key, bool is_multi) {
  return {.name = name,
          .is_edge = true,
          .columns = {{.name = "code", .type = {TypeId::kString}}, {.name = "seats", .type = {TypeId::kInt64}}},
          .key = std::move(key),
          .endpoints = {{"Part", "Part"}},
          .is_multi = is_multi};
}

class DraftTest : public testing::Test, public Sandbox {
 protected:
  DraftTest() {
    apply(nodes({{{"sku", "a"}, {"grams", 1}}, {{"sku", "b"}, {"grams", 2}, {"note", "x"}}}));
    apply(edges({{{"src", "a"}, {"dst", "b"}, {"quantity", 5}}}));
  }

  void create_schemaless(const std::vector<std::string>& labels, const Map& properties) {
    Draft draft(head);
    const TableIndex table = draft.node_table_for(labels);
    draft.apply(UpsertNodes{draft.snapshot()->schema->node_table(table).id, {batch_of({properties})}}, work);
    commit(draft);
  }
};

TEST_F(DraftTest, TheLastRecordWinsPropertyByProperty) {
  const Applied applied = apply(nodes({{{"sku", "b"}, {"grams", 7}},
                                       {{"sku", "c"}, {"grams", 3}},
                                       {{"sku", "b"}, {"note", {}}},
                                       {{"sku", "a"}, {"grams", 1.0}}}));
  EXPECT_THAT(lines(), ElementsAre(":Part {sku: 'a', grams: 1}", ":Part {sku: 'b', grams: 7}",
                                   ":Part {sku: 'c', grams: 3}", "a CONTAINS b {quantity: 5}"));
  EXPECT_EQ(std::tuple(applied.added, applied.updated, applied.unchanged, applied.repeated_keys),
            std::tuple(1, 1, 1, 1));
  EXPECT_EQ(last_delta.cell_count(), 4);
}

TEST_F(DraftTest, ReplaceResetsWhatIsLeftOut) {
  apply(AlterTable{Action::kAddColumn, "Part", {.name = "stock", .type = {TypeId::kInt64}, .default_value = 9}});
  apply(nodes({{{"sku", "b"}, {"stock", 1}}}));
  apply(nodes({{{"sku", "b"}, {"grams", 3}}}, WriteMode::kReplace));
  EXPECT_THAT(lines(), ElementsAre(":Part {sku: 'a', grams: 1, stock: 9}", ":Part {sku: 'b', grams: 3, stock: 9}",
                                   "a CONTAINS b {quantity: 5}"));
}

TEST_F(DraftTest, ADeletedKeyComesBackWithoutItsCellsOrEdges) {
  for (const bool is_compacted : {false, true}) {
    apply(nodes({{{"sku", "b"}, {"note", "x"}}}));
    apply(edges({{{"src", "a"}, {"dst", "b"}, {"quantity", 5}}, {{"src", "b"}, {"dst", "b"}}}));
    if (is_compacted) compact();
    EXPECT_EQ(apply(DeleteNodes{id("Part"), {batch_of({{{"sku", "b"}}, {{"sku", "absent"}}})}}).detached_edges, 2);
    apply(nodes({{{"sku", "b"}}}));
    EXPECT_THAT(lines(), ElementsAre(":Part {sku: 'a', grams: 1}", ":Part {sku: 'b'}"));
    apply(edges({{{"src", "a"}, {"dst", "b"}}}));
    EXPECT_EQ(lines().back(), "a CONTAINS b {}");
  }
}

TEST_F(DraftTest, ChangesThatCancelOutAreNothing) {
  Draft draft(head);
  draft.apply(DeleteNodes{id("Part"), {batch_of({{{"sku", "a"}}})}}, work);
  draft.apply(nodes({{{"sku", "a"}, {"grams", 1}}, {{"sku", "z"}}}), work);
  draft.apply(edges({{{"src", "a"}, {"dst", "b"}, {"quantity", 5}}}), work);
  draft.node_table_for(std::vector<std::string>{"Unused"});
  EXPECT_FALSE(draft.delta(work).empty());
  draft.apply(DeleteNodes{id("Part"), {batch_of({{{"sku", "z"}}})}}, work);
  EXPECT_TRUE(draft.delta(work).empty());
}

TEST_F(DraftTest, ParallelEdgesAreToldApartByKeyOrGeneratedId) {
  apply(edge_table("FLIES", {"code"}, false));
  apply(edge_table("PAYS", {}, true));
  std::vector<Map> records;
  for (int i = 0; i < 20; ++i)
    records.push_back({{"src", "a"}, {"dst", "b"}, {"code", std::to_string(i % 12)}, {"seats", i}});
  for (int round = 0; round < 2; ++round) {
    EXPECT_EQ(apply(edges(records, "FLIES")).added, round == 0 ? 12 : 0);
    EXPECT_EQ(apply(edges(records, "PAYS")).added, 20);
    compact();
  }
  EXPECT_THAT(lines(), testing::Contains("a FLIES b {code: '3', seats: 15}"));
  const Value id_text = GraphReader(head).element_id(EdgeRef{2, 0, 1, 7});
  EXPECT_EQ(apply(edges({{{"src", "a"}, {"dst", "b"}, {"_id", id_text}, {"seats", -1}}}, "PAYS")).updated, 1);
  EXPECT_EQ(apply(DeleteEdges{id("PAYS"), {batch_of({{{"src", "a"}, {"dst", "b"}, {"_id", id_text}}})}}).removed, 1);
}

TEST_F(DraftTest, ANewEdgeNeverTakesTheRankOfADeletedOne) {
  apply(edge_table("FLIES", {"code"}, false));
  const auto insert = [&](const char* code) {
    UpsertEdges change = edges({{{"src", "a"}, {"dst", "b"}, {"code", code}}}, "FLIES");
    change.mode = WriteMode::kInsert;
    return apply(change).edges.at(0);
  };
  const EdgeRef first = insert("x");
  const std::string first_id = GraphReader(head).element_id(first);
  apply(DeleteEdges{id("FLIES"), {batch_of({{{"src", "a"}, {"dst", "b"}, {"code", "x"}}})}});
  EXPECT_NE(insert("y"), first);
  EXPECT_FALSE(GraphReader(head).exists(first));
  EXPECT_EQ(GraphReader(head).element_id(first), first_id);
}

TEST_F(DraftTest, MissingEndsAreSkippedOrCreated) {
  UpsertEdges change =
      edges({{{"src", "x"}, {"dst", "y"}}, {{"src", "b"}, {"dst", "a"}}, {{"src", "y"}, {"dst", "y"}}});
  change.on_missing = OnMissing::kSkip;
  EXPECT_EQ(apply(change).skipped, 2);
  change.on_missing = OnMissing::kCreate;
  change.prune = true;
  const Applied applied = apply(change);
  EXPECT_EQ(std::tuple(applied.created_nodes, applied.added, applied.removed), std::tuple(2, 2, 1));
}

TEST_F(DraftTest, AnErrorNamesThePlaceAndLeavesTheDraftAsItWas) {
  UpsertNodes change = nodes({{{"sku", "c"}, {"grams", 1}}, {{"sku", "d"}, {"grams", std::int64_t{1} << 40}}});
  change.batches[0].file = "parts.csv";
  change.batches[0].lines = {2, 5};
  Draft draft(head);
  const Error error = error_of([&] { draft.apply(change, work); });
  EXPECT_EQ(error.kind(), ErrorKind::kInput);
  EXPECT_THAT(error.what(), HasSubstr("parts.csv, line 5, column 'grams': 1099511627776 is beyond INT32"));
  const ErrorDetail& detail = error.detail();
  EXPECT_EQ(std::tie(detail.file, detail.line, detail.column, detail.value),
            std::tuple("parts.csv", 5, 2, "1099511627776"));
  EXPECT_EQ(draft.snapshot(), head);
}

TEST_F(DraftTest, RefusesWhatBreaksTheDataModel) {
  create_schemaless({"Loose"}, {{"x", 1}});
  apply(edge_table("PAYS", {}, true));
  apply(CreateTable{.name = "Strict",
                    .columns = {{.name = "id", .type = {TypeId::kInt8}}, {.name = "must", .not_null = true}},
                    .key = {"id"}});
  UpsertEdges pruning = edges({{{"src", "a"}, {"dst", "b"}}}, "PAYS");
  pruning.prune = true;
  UpsertEdges misdirected = edges({{{"src", "a"}, {"dst", 1}}});
  std::tie(misdirected.batches[0].src_table, misdirected.batches[0].dst_table) = std::pair(id("Part"), id("Strict"));
  const ColumnDef key{.name = "id", .type = {TypeId::kInt64}};

  const std::vector<std::tuple<Change, ErrorKind, const char*>> cases{
      {nodes({{{"sku", "c"}, {"gram", 1}}}), ErrorKind::kSchema, "did you mean 'grams'?"},
      {nodes({{{"sku", "c"}}, {{"grams", 1}}}), ErrorKind::kInput, "record 2, column 'sku': the key"},
      {nodes({{{"sku", 1}}}), ErrorKind::kInput, "not STRING"},
      {nodes({{{"sku", "a"}}}, WriteMode::kInsert), ErrorKind::kConstraint, "the key 'a'"},
      {nodes({{{"sku", "c"}}, {{"sku", "c"}}}, WriteMode::kInsert), ErrorKind::kConstraint, "record 2"},
      {nodes({{{"sku", "a"}, {"_labels", List{"Strict"}}}}), ErrorKind::kConstraint, "declared label"},
      {UpsertNodes{id("Strict"), {batch_of({{{"id", 1}}})}}, ErrorKind::kConstraint, "Strict.must is NOT NULL"},
      {edges({{{"src", "a"}, {"dst", "nope"}}}), ErrorKind::kConstraint, "column 'dst'"},
      {edges({{{"src", "a"}}}), ErrorKind::kInput, "needs 'src' and 'dst'"},
      {edges({{{"src", "a"}, {"dst", "b"}, {"_id", "junk"}}}, "PAYS"), ErrorKind::kInput, "not an id"},
      {pruning, ErrorKind::kInput, "prune needs it"},
      {misdirected, ErrorKind::kSchema, "cannot go from 'Part' to 'Strict'"},
      {DeleteNodes{id("Part"), {batch_of({{{"sku", "b"}}})}, false}, ErrorKind::kConstraint, "use DETACH DELETE"},
      {CreateTable{.name = "Loose", .columns = {key}, .key = {"id"}}, ErrorKind::kSchema, "nodes have that label"},
      {CreateTable{.name = "CONTAINS", .columns = {key}, .key = {"id"}}, ErrorKind::kSchema, "already a table"},
      {CreateTable{.name = "T", .columns = {key}}, ErrorKind::kSchema, "needs a PRIMARY KEY"},
      {CreateTable{.name = "T", .columns = {key, key}, .key = {"id"}}, ErrorKind::kSchema, "already has a column"},
      {CreateTable{.name = "R", .is_edge = true, .endpoints = {{"Part", "Prat"}}}, ErrorKind::kSchema, "'Part'?"},
      {AlterTable{Action::kAddColumn, "Part", {.name = "_id"}}, ErrorKind::kSchema, "reserved"},
      {AlterTable{Action::kAddColumn, "CONTAINS", {.name = "src"}}, ErrorKind::kSchema, "reserved"},
      {AlterTable{Action::kAddColumn, "Part", {.name = "n", .not_null = true}}, ErrorKind::kConstraint, "DEFAULT"},
      {AlterTable{Action::kDropColumn, "Part", {.name = "sku"}}, ErrorKind::kSchema, "is a key"},
      {AlterTable{Action::kRenameColumn, "Part", {.name = "note"}, "grams"}, ErrorKind::kSchema, "already has"},
      {AlterTable{Action::kRenameTable, "Part", {}, "Loose"}, ErrorKind::kSchema, "nodes have that label"},
      {AlterTable{Action::kDropTable, "Part"}, ErrorKind::kSchema, "'CONTAINS' refers to it"},
      {AlterTable{Action::kDropTable, "Loose"}, ErrorKind::kSchema, "not a declared table"},
  };
  for (const auto& refusal : cases) {
    const Error error = error_of([&] { Draft(head).apply(std::get<Change>(refusal), work); });
    EXPECT_THAT(error.what(), HasSubstr(std::get<const char*>(refusal)));
    EXPECT_EQ(error.kind(), std::get<ErrorKind>(refusal)) << error.what();
  }
  EXPECT_EQ(error_of([&] { Draft(head).node_table_for(std::vector<std::string>{"Part", "Strict"}); }).kind(),
            ErrorKind::kConstraint);
}

TEST_F(DraftTest, SchemalessTablesGainColumnsAndLabels) {
  create_schemaless({"B", "A"}, {{"x", 1}});
  create_schemaless({"A", "B"}, {{"x", "one"}, {"y", List{1.5}}, {"_labels", List{"C", "A"}}});
  apply(nodes({{{"sku", "a"}, {"_labels", List{"C", "Part"}}}}));
  compact();
  EXPECT_THAT(lines(),
              testing::IsSupersetOf({":A:B {x: 1}", ":A:C {x: 'one', y: [1.5]}", ":Part:C {sku: 'a', grams: 1}"}));
  EXPECT_THAT(head->schema->tables_with_label("C"), ElementsAre(0, 1));
  GraphReader reader(head);
  EXPECT_TRUE(reader.has_label({1, 0}, "B"));
  EXPECT_FALSE(reader.has_label({1, 1}, "B"));
}

TEST_F(DraftTest, DdlKeepsIdentityAndADroppedNameStartsEmpty) {
  compact();
  const std::string element_id = GraphReader(head).element_id(NodeRef{0, 1});
  const int writes_before = chunks->writes;
  Draft draft(head);
  draft.apply(nodes({{{"sku", "a"}, {"grams", 8}}}), work);
  draft.apply(AlterTable{Action::kDropColumn, "Part", {.name = "grams"}}, work);
  draft.apply(AlterTable{Action::kAddColumn, "Part", {.name = "grams", .type = {TypeId::kDouble}}}, work);
  draft.apply(AlterTable{Action::kRenameColumn, "Part", {.name = "sku"}, "the code"}, work);
  draft.apply(AlterTable{Action::kRenameTable, "Part", {}, "Piece"}, work);
  draft.apply(AlterTable{Action::kDropTable, "CONTAINS"}, work);
  commit(draft);
  EXPECT_THAT(lines(), ElementsAre(":Piece {`the code`: 'a'}", ":Piece {`the code`: 'b', note: 'x'}"));
  EXPECT_EQ(head->schema->to_cypher(),
            "CREATE NODE TABLE Piece(`the code` STRING PRIMARY KEY, note ANY, grams DOUBLE);\n");
  EXPECT_EQ(GraphReader(head).find_node(element_id), (NodeRef{0, 1}));
  EXPECT_EQ(chunks->writes, writes_before);
}

TEST_F(DraftTest, ALongTransactionUnwindsWithoutRecursion) {
  checks_replay = false;
  Draft draft(head);
  UpsertNodes changes[] = {nodes({{{"sku", "a"}, {"grams", 3}}}), nodes({{{"sku", "a"}, {"grams", 4}}})};
  for (int step = 0; step < 100'000; ++step) draft.apply(changes[step % 2], work);
  commit(draft);
  EXPECT_EQ(last_delta.cell_count(), 1);
}

}  // namespace
}  // namespace anabranch::test
