#include <absl/container/flat_hash_map.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <cmath>

#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/tables.h"
#include "index/postings.h"
#include "index/search.h"
#include "index/words.h"

namespace anabranch {
namespace {

// BM25's k1 and b.
constexpr double kSaturation = 1.2;
constexpr double kLengthWeight = 0.75;

using Terms = std::vector<std::string>;

struct TextQuery {
  Terms terms;  ///< Sorted, without repeats.
  std::vector<Terms> phrases;
};

TextQuery parse_text_query(std::string_view text, Analyzer& analyzer) {
  const std::string plain = absl::StrReplaceAll(std::string(text), {{"“", "\""}, {"”", "\""}, {"„", "\""}});
  const std::vector<std::string> parts = absl::StrSplit(plain, '"');
  TextQuery query;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    Terms terms;
    analyzer.split(parts[part], terms);
    query.terms.insert(query.terms.end(), terms.begin(), terms.end());
    // A quote that is never closed counts as a space.
    if (part % 2 == 1 && part + 1 < parts.size() && !terms.empty()) query.phrases.push_back(std::move(terms));
  }
  sort_unique(query.terms);
  return query;
}

/// Of the cells that have at least one term.
struct CorpusSize {
  std::uint64_t texts = 0;
  std::uint64_t terms = 0;

  static std::size_t bytes() { return 0; }
};

struct Tally {
  double score = 0;
  std::size_t required_terms = 0;  ///< The phrases' terms that it has, once for each property.
};
using Tallies = absl::flat_hash_map<std::pair<TableIndex, Row>, Tally>;

/// One property of the nodes under an index.
class TextField {
 public:
  TextField(const Snapshot& snapshot, const IndexDef& index, const std::string& property, Work& work)
      : columns_(columns_under(snapshot, index, property)) {
    for (const SegmentedColumn& column : columns_) {
      const std::size_t first = parts_.size();
      const std::shared_ptr<const Coverage>& coverage = coverages_.emplace_back(column.coverage(index.label));
      for (std::size_t segment = 0; segment < column.segments().size(); ++segment) {
        if (coverage->counts[segment] == 0) continue;
        parts_.push_back({column.table(), &column.segments()[segment], &coverage->cells[segment],
                          postings_of(column, segment, index, work)});
      }
      const auto size = derived(column.storage(), column.coverage_id(index.label), text_recipe(index),
                                [&] { return measure(std::span(parts_).subspan(first)); });
      size_.texts += size->texts;
      size_.terms += size->terms;
    }
  }

  void score(const std::string& term, bool is_required, Tallies& tallies) const {
    double holders = 0;
    for_each_holder(term, [&](const Part&, Postings::Entry) { ++holders; });
    if (holders == 0) return;
    tallies.reserve(static_cast<std::size_t>(holders));
    const auto texts = static_cast<double>(size_.texts);
    const double rarity = std::log(1 + (texts - holders + 0.5) / (holders + 0.5));
    const double mean_length = static_cast<double>(size_.terms) / texts;
    for_each_holder(term, [&](const Part& part, Postings::Entry entry) {
      const double length = part.postings->lengths[entry.position];
      const double damping = kSaturation * (1 - kLengthWeight + kLengthWeight * length / mean_length);
      Tally& tally = tallies[{part.table, part.segment->row_at(entry.position)}];
      tally.score += rarity * entry.count * (kSaturation + 1) / (entry.count + damping);
      tally.required_terms += is_required ? 1 : 0;
    });
  }

 private:
  struct Part {
    TableIndex table;
    const Segment* segment;
    const std::vector<bool>* covered;
    std::shared_ptr<const Postings> postings;
  };

  static CorpusSize measure(std::span<const Part> parts) {
    CorpusSize size;
    for (const Part& part : parts) {
      for (std::uint32_t position = 0; position < part.segment->size; ++position) {
        const std::uint32_t length = (*part.covered)[position] ? part.postings->lengths[position] : 0;
        size.texts += length == 0 ? 0 : 1;
        size.terms += length;
      }
    }
    return size;
  }

  template <class Visit>
  void for_each_holder(const std::string& term, const Visit& visit) const {
    for (const Part& part : parts_) {
      for (const Postings::Entry entry : part.postings->find(term)) {
        if ((*part.covered)[entry.position]) visit(part, entry);
      }
    }
  }

  std::vector<SegmentedColumn> columns_;
  std::vector<std::shared_ptr<const Coverage>> coverages_;
  std::vector<Part> parts_;
  CorpusSize size_;
};

/// The index keeps no word order, so this reads the node's text.
bool has_phrases(const Snapshot& snapshot, NodeRef node, std::span<const std::string> properties,
                 std::vector<Terms> missing, Analyzer& analyzer) {
  for (const std::string& property : properties) {
    const auto column = snapshot.schema->node_table(node.table).find_property(property);
    if (!column) continue;
    const Value value = NodeColumnReader(snapshot, node.table, *column).cell(node.row).get();
    for (const std::string_view text : texts_in(value)) {
      Terms terms;
      analyzer.split(text, terms);
      std::erase_if(missing, [&](const Terms& phrase) { return !std::ranges::search(terms, phrase).empty(); });
    }
  }
  return missing.empty();
}

}  // namespace

std::vector<Hit> search_text(const Snapshot& snapshot, const IndexDef& index, std::span<const std::string> properties,
                             std::string_view text, const SearchLimits& limits, Work& work) {
  Analyzer analyzer(index.language);
  const TextQuery query = parse_text_query(text, analyzer);
  Terms required;
  for (const Terms& phrase : query.phrases) required.insert(required.end(), phrase.begin(), phrase.end());
  sort_unique(required);

  Tallies tallies;
  Reservation memory(work);
  for (const std::string& property : properties) {
    const TextField field(snapshot, index, property, work);
    for (const std::string& term : query.terms) {
      work.check();
      field.score(term, std::ranges::binary_search(required, term), tallies);
      memory.resize(tallies.capacity() * sizeof(Tallies::value_type));
    }
  }

  std::vector<Hit> candidates;
  const auto consider = [&](const Tallies::value_type& entry) {
    if (entry.second.required_terms < required.size()) return;
    candidates.push_back({{entry.first.first, entry.first.second}, entry.second.score});
  };
  if (limits.among) {
    for (const NodeRef node : *limits.among) {
      if (const auto found = tallies.find(std::pair(node.table, node.row)); found != tallies.end()) {
        consider(*found);
        tallies.erase(found);
      }
    }
  } else {
    std::ranges::for_each(tallies, consider);
  }

  const auto is_worse = [](const Hit& left, const Hit& right) { return right.beats(left); };
  std::ranges::make_heap(candidates, is_worse);
  std::vector<Hit> hits;
  for (; hits.size() < limits.count && !candidates.empty(); candidates.pop_back()) {
    std::ranges::pop_heap(candidates, is_worse);
    if (!query.phrases.empty()) {
      work.check();
      if (!has_phrases(snapshot, candidates.back().node, properties, query.phrases, analyzer)) continue;
    }
    hits.push_back(candidates.back());
  }
  return hits;
}

}  // namespace anabranch
