#include "index/postings.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>

#include "base/work.h"
#include "index/words.h"

namespace anabranch {
namespace {

constexpr std::uint32_t kTextsBetweenChecks = 256;

Postings index_texts(const Column& values, const std::string& language, Work& work) {
  Analyzer analyzer(language);
  absl::flat_hash_map<std::string, std::vector<Postings::Entry>> found;
  Postings postings{.lengths = std::vector<std::uint32_t>(values.size())};
  std::vector<std::string> terms;
  for (std::uint32_t position = 0; position < values.size(); ++position) {
    if (position % kTextsBetweenChecks == 0) work.check();
    const Value value = values.get(position);
    terms.clear();
    for (const std::string_view text : texts_in(value)) analyzer.split(text, terms);
    postings.lengths[position] = static_cast<std::uint32_t>(terms.size());
    for (const std::string& term : terms) {
      std::vector<Postings::Entry>& entries = found[term];
      if (entries.empty() || entries.back().position != position) entries.push_back({position, 0});
      ++entries.back().count;
    }
  }
  for (const auto& [term, entries] : found) postings.terms.push_back(term);
  std::ranges::sort(postings.terms);
  for (const std::string& term : postings.terms) {
    const std::vector<Postings::Entry> entries = std::move(found[term]);
    postings.entries.insert(postings.entries.end(), entries.begin(), entries.end());
    postings.starts.push_back(postings.entries.size());
  }
  return postings;
}

Postings read_postings(const GraphStorage& storage, const ChunkRef& file, std::uint32_t segment_size) {
  Postings postings{.lengths = std::vector<std::uint32_t>(segment_size)};
  if (!file.digest) return postings;
  const std::vector<Column> columns = read_piece(storage, file, {Encoding::kString, Encoding::kInt, Encoding::kInt});
  postings.entries.reserve(file.rows);
  for (std::size_t i = 0; i < file.rows; ++i) {
    const std::string_view term = columns[0].string_at(i);
    if (i == 0 || term != postings.terms.back()) {
      require_sound_piece(i == 0 || term > postings.terms.back(), file);
      postings.terms.emplace_back(term);
      postings.starts.push_back(i);
    }
    const std::int64_t position = columns[1].ints()[i];
    const std::int64_t count = columns[2].ints()[i];
    require_sound_piece(position >= 0 && position < segment_size && count > 0 && count <= UINT32_MAX, file);
    postings.entries.push_back({static_cast<std::uint32_t>(position), static_cast<std::uint32_t>(count)});
    postings.lengths[position] += postings.entries.back().count;
    ++postings.starts.back();
  }
  return postings;
}

}  // namespace

std::span<const Postings::Entry> Postings::find(std::string_view term) const {
  const std::size_t index = std::lower_bound(terms.begin(), terms.end(), term) - terms.begin();
  if (index == terms.size() || terms[index] != term) return {};
  return std::span(entries).subspan(starts[index], starts[index + 1] - starts[index]);
}

std::size_t Postings::bytes() const {
  std::size_t total = entries.size() * sizeof(Entry) + lengths.size() * sizeof(std::uint32_t);
  for (const std::string& term : terms) total += sizeof(std::string) + sizeof(std::size_t) + term.size();
  return total;
}

std::vector<std::string_view> texts_in(const Value& value) {
  std::vector<std::string_view> texts;
  for (const Value& item : value.is(ValueKind::kList) ? std::span(value.as_list()) : std::span(&value, 1)) {
    if (item.is(ValueKind::kString)) texts.push_back(item.as_string());
  }
  return texts;
}

std::uint64_t text_recipe(const IndexDef& index) { return hash_bytes("text " + index.language); }

std::shared_ptr<const Postings> postings_of(const SegmentedColumn& column, std::size_t segment, const IndexDef& index,
                                            Work& work) {
  const std::uint64_t recipe = text_recipe(index);
  return derived(column.storage(), column.segments()[segment].id, recipe, [&] {
    const IndexPiece* piece = column.piece(recipe, segment);
    return piece != nullptr ? read_postings(column.storage(), piece->file, column.segments()[segment].size)
                            : index_texts(*column.values(segment), index.language, work);
  });
}

ChunkRef write_postings(const SegmentedColumn& column, std::size_t segment, const IndexDef& index, Work& work) {
  const std::shared_ptr<const Postings> postings = postings_of(column, segment, index, work);
  if (postings->entries.empty()) return {};
  std::vector<std::int64_t> codes;
  for (std::size_t term = 0; term < postings->terms.size(); ++term) {
    codes.resize(postings->starts[term + 1], static_cast<std::int64_t>(term));
  }
  const auto field = [&](auto member) {
    Buffer<std::uint32_t> values(postings->entries.size());
    std::ranges::transform(postings->entries, values.begin(), member);
    return Column::from_rows(values);
  };
  const Column terms =
      Column::from_dictionary(std::vector<std::string_view>(postings->terms.begin(), postings->terms.end()), codes);
  const Column positions = field(&Postings::Entry::position);
  const Column counts = field(&Postings::Entry::count);
  return column.storage().chunks->write(std::array<ChunkColumn, 3>{{{"term", {TypeId::kString}, &terms},
                                                                    {"position", {TypeId::kUInt32}, &positions},
                                                                    {"count", {TypeId::kUInt32}, &counts}}});
}

}  // namespace anabranch
