// Loads two releases of a bill of materials, asks each a question, and shows what changed.
// Usage, in examples/parts: parts_c NEW_STORE

#include <anabranch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char* const kSchema =
    "CREATE NODE TABLE Part(sku STRING PRIMARY KEY, name STRING, grams INT64);"
    "CREATE REL TABLE CONTAINS(FROM Part TO Part, quantity INT64);";

static void check(ana_code code) {
  if (code == ANA_OK) return;
  fprintf(stderr, "%s\n", ana_last_error()->message);
  exit(1);
}

static void load(ana_store* store, const char* release) {
  const ana_upsert_options pruning = {.prune = true};
  char path[64];
  ana_store* transaction = NULL;
  check(ana_transaction(store, &(ana_commit_options){.message = release}, &transaction));
  snprintf(path, sizeof path, "%s/parts.csv", release);
  check(ana_upsert_nodes_from(transaction, "Part", path, NULL, &pruning, NULL));
  snprintf(path, sizeof path, "%s/contains.csv", release);
  check(ana_upsert_edges_from(transaction, "CONTAINS", path, NULL, &pruning, NULL));
  check(ana_commit(transaction, NULL));
  ana_close(transaction);
  check(ana_tag(store, release, NULL, NULL));
}

static void count_spokes(ana_store* store, const char* release) {
  ana_value* params = ana_parse("{sku: 'spoke'}");
  ana_value* answer = NULL;
  check(ana_execute(store, "MATCH ()-[c:CONTAINS]->(:Part {sku: $sku}) RETURN c.quantity AS n",
                    &(ana_query_options){.params = params, .ref = release}, &answer));
  printf("%s: %" PRId64 " spokes\n", release, ana_as_int(ana_get(ana_at(ana_get(answer, "rows"), 0), "n")));
  ana_value_free(answer);
  ana_value_free(params);
}

int main(int count, char** words) {
  if (count != 2) return 2;
  ana_store* store = NULL;
  check(ana_create(words[1], kSchema, NULL, &store));
  load(store, "2026-01");
  load(store, "2026-04");
  count_spokes(store, "2026-01");
  count_spokes(store, "2026-04");

  ana_value* changes = NULL;
  check(ana_changes(store, "2026-01", "2026-04", &changes));
  const ana_value* added = ana_get(ana_get(ana_get(changes, "nodes"), "Part"), "added");
  for (size_t i = 0; i < ana_size(added); ++i) printf("added: %s\n", ana_as_string(ana_get(ana_at(added, i), "name")));
  ana_value_free(changes);
  ana_close(store);
  return 0;
}
