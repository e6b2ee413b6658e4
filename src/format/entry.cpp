#include "format/entry.h"

#include <algorithm>
#include <chrono>

#include "format/value_codec.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

/// Most positions are a few entries back in the same log, and then take one byte.
void write_position(ByteWriter& out, const Position& position, const Position& own) {
  const bool is_near = position.log == own.log;
  out.number(is_near ? own.number - position.number : 0);
  if (is_near) return;
  out.id(position.log);
  out.number(position.number);
}

Position read_position(ByteReader& in, const Position& own) {
  const std::uint64_t distance = in.number_up_to(own.number);
  if (distance != 0) return {own.log, own.number - distance};
  const Position position{in.id<LogId>(), in.number()};
  require_valid(position.log != own.log, "a reference to a later entry");
  return position;
}

void write_contents(ByteWriter& out, const Entry& entry) {
  out.flag(entry.basis.has_value());
  if (entry.basis) write_position(out, *entry.basis, entry.position);
  for (const std::uint64_t count : {entry.replay_entries, entry.replay_bytes, entry.purge_mark}) out.number(count);
  out.flag(static_cast<bool>(entry.touched_page));
  if (entry.touched_page) out.digest(entry.touched_page);
  for (const auto* part : {&entry.description, &entry.touched, &entry.cells, &entry.manifest}) {
    out.text(*part);
  }
}

void read_contents(ByteReader& in, Entry& entry) {
  if (in.flag()) entry.basis = read_position(in, entry.position);
  for (std::uint64_t* count : {&entry.replay_entries, &entry.replay_bytes, &entry.purge_mark}) *count = in.number();
  if (in.flag()) entry.touched_page = in.digest();
  for (auto* part : {&entry.description, &entry.touched, &entry.cells, &entry.manifest}) {
    *part = in.text();
  }
  require_valid(entry.basis || !entry.manifest.empty(), "no graph");
}

}  // namespace

Entry Entry::emptied() const { return {position, time, kind, head, epoch, parents, indexed, index, true}; }

std::size_t Entry::bytes() const {
  return sizeof(Entry) + cells.size() + manifest.size() + description.size() + touched.size() + index.size();
}

std::string encode_entry(const Entry& entry) {
  ByteWriter out;
  out.word(static_cast<std::uint64_t>(entry.time));
  out.digest(entry.head.id);
  out.byte(static_cast<std::uint8_t>(entry.kind));
  out.number(entry.epoch);
  if (entry.is_commit()) {
    out.list(entry.parents, [&](const CommitAddress& parent) {
      out.digest(parent.id);
      write_position(out, parent.position, entry.position);
    });
  } else {
    write_position(out, entry.head.position, entry.position);
  }
  out.number(entry.position.number + 1 - entry.indexed);
  out.text(entry.index);
  out.flag(entry.is_emptied);
  if (!entry.is_emptied) write_contents(out, entry);
  return out.take();
}

Entry decode_entry(Position position, std::string_view bytes) {
  ByteReader in(bytes);
  Entry entry{.position = position, .time = static_cast<Micros>(in.word()), .head = {in.digest(), position}};
  require_valid(entry.time >= 0 && entry.time < INT64_MAX / 2, "an impossible time");
  entry.kind = in.choice(EntryKind::kClose);
  entry.epoch = in.number32();
  if (entry.is_commit()) {
    entry.parents = in.list([&] { return CommitAddress{in.digest(), read_position(in, position)}; });
  } else {
    entry.head.position = read_position(in, position);
  }
  entry.indexed = position.number + 1 - in.number_up_to(position.number + 1);
  entry.index = in.text();
  entry.is_emptied = in.flag();
  if (!entry.is_emptied) read_contents(in, entry);
  in.expect_end();
  return entry;
}

std::string encode_description(std::string_view operation, const CommitOptions& options) {
  ByteWriter out;
  out.text(operation);
  out.text(options.author);
  out.text(options.message);
  write_value(out, options.metadata);
  return out.take();
}

Revision revision_of(const Entry& commit) {
  Revision revision{.ref = commit.head.id.hex(), .time = to_date_time(commit.time)};
  for (const CommitAddress& parent : commit.parents) revision.parents.push_back(parent.id.hex());
  ByteReader in(commit.description);
  for (std::string* text : {&revision.operation, &revision.author, &revision.message}) *text = in.text();
  const Value metadata = read_value(in);
  require_valid(metadata.is(ValueKind::kMap), "metadata that is no map");
  revision.metadata = metadata.as_map();
  in.expect_end();
  return revision;
}

Micros now_micros() {
  const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::microseconds>(since_1970).count();
}

Micros micros_of(const DateTime& time) {
  constexpr std::int64_t kSecond = 1'000'000;
  constexpr std::int64_t kFarthest = INT64_MAX / kSecond - 1;
  return std::clamp(time.seconds, -kFarthest, kFarthest) * kSecond + time.nanos / 1000;
}

DateTime to_date_time(Micros time) {
  const LocalDateTime utc = from_micros(time);
  return {.seconds = utc.seconds, .nanos = utc.nanos};
}

}  // namespace anabranch
