#include "format/ref_table.h"

#include "format/bytes.h"

namespace anabranch {
namespace {

void write_position(ByteWriter& out, const Position& position) {
  out.id(position.log);
  out.number(position.number);
}

Position read_position(ByteReader& in) { return {in.id<LogId>(), in.number()}; }

void write_name(ByteWriter& out, const Name& name) {
  out.digest(name.version.commit.id);
  write_position(out, name.version.commit.position);
  write_position(out, name.version.state);
  out.flag(name.log.has_value());
  if (name.log) out.id(*name.log);
  out.signed_number(name.created);
  out.flag(name.has_entries);
}

Name read_name(ByteReader& in) {
  return {.version = {{in.digest(), read_position(in)}, read_position(in)},
          .log = in.flag() ? std::optional(in.id<LogId>()) : std::nullopt,
          .created = in.signed_number_in(0, INT64_MAX / 2),
          .has_entries = in.flag()};
}

void write_table(ByteWriter& out, const RefTable& table) {
  out.number(table.chunk_size);
  out.number(table.epoch);
  out.list(table.names, [&](const auto& named) {
    out.text(named.first);
    write_name(out, named.second);
  });
  out.list(table.retired, [&](LogId log) { out.id(log); });
  out.list(table.retention.bounds, [&](const auto& bound) { write_position(out, {bound.first, bound.second}); });
  out.list(table.retention.pinned, [&](const Digest& commit) { out.digest(commit); });
}

RefTable read_ref_table(ByteReader& in) {
  RefTable table{.chunk_size = in.number32(), .epoch = in.number32()};
  require_valid(table.chunk_size > 0 && table.chunk_size <= kMaxChunkSize, "an impossible chunk size");
  for (std::size_t left = in.count(); left > 0; --left) {
    const std::string_view name = in.text();
    table.names.emplace(name, read_name(in));
  }
  table.retired = in.list([&] { return in.id<LogId>(); });
  for (const Position& bound : in.list([&] { return read_position(in); })) {
    table.retention.bounds[bound.log] = bound.number;
  }
  for (const Digest& commit : in.list([&] { return in.digest(); })) table.retention.pinned.insert(commit);
  return table;
}

}  // namespace

bool Retention::has_expired(const CommitAddress& commit) const {
  const auto bound = bounds.find(commit.position.log);
  return bound != bounds.end() && commit.position.number < bound->second && !pinned.contains(commit.id);
}

const Name* RefTable::find(std::string_view name) const {
  const auto found = names.find(name);
  return found == names.end() ? nullptr : &found->second;
}

void RefTable::apply(const RefEdit& edit) {
  const Name* old = find(edit.name);
  if (old != nullptr && old->log && (!edit.target || edit.target->log != old->log)) retired.push_back(*old->log);
  if (edit.target) {
    names[edit.name] = *edit.target;
  } else {
    names.erase(edit.name);
  }
}

std::vector<LogId> RefTable::logs() const {
  std::vector<LogId> all;
  for (const auto& [text, name] : names) {
    if (name.log) all.push_back(*name.log);
  }
  all.insert(all.end(), retired.rbegin(), retired.rend());
  return all;
}

std::string encode_ref_entry(const RefEntry& entry) {
  ByteWriter out;
  out.word(static_cast<std::uint64_t>(now_micros()));
  out.digest({random_bits(), random_bits()});
  out.number(entry.edits);
  if (const auto* edit = std::get_if<RefEdit>(&entry.content)) {
    out.text(edit->name);
    out.flag(edit->target.has_value());
    if (edit->target) write_name(out, *edit->target);
  } else {
    write_table(out, std::get<RefTable>(entry.content));
  }
  return out.take();
}

RefEntry decode_ref_entry(std::string_view bytes) {
  ByteReader in(bytes);
  in.raw(kEntryIdentityBytes);
  RefEntry entry{.edits = in.number()};
  if (entry.edits == 0) {
    entry.content = read_ref_table(in);
  } else {
    entry.content = RefEdit{in.string(), in.flag() ? std::optional(read_name(in)) : std::nullopt};
  }
  in.expect_end();
  return entry;
}

}  // namespace anabranch
