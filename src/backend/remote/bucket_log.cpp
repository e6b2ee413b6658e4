#include "backend/remote/bucket_log.h"

#include <algorithm>
#include <mutex>
#include <set>

#include "backend/concurrently.h"
#include "backend/segment.h"
#include "base/fail.h"

namespace anabranch::remote {
namespace {

struct Segment {
  std::uint64_t first = 0;
  std::string bytes;
  std::vector<std::size_t> ends;

  std::uint64_t next() const { return first + ends.size(); }
  bool holds(std::uint64_t number) const { return number >= first && number < next(); }
  std::string_view frame(std::uint64_t number) const {
    const std::size_t begin = number == first ? 0 : ends[number - first - 1];
    return std::string_view(bytes).substr(begin, ends[number - first] - begin);
  }
};

using SegmentPtr = std::shared_ptr<const Segment>;

struct Listed {
  std::uint64_t first = 0;
  std::uint64_t bytes = 0;
  bool operator==(const Listed&) const = default;
};

class BucketLog final : public Log {
 public:
  BucketLog(std::shared_ptr<Bucket> bucket, std::shared_ptr<const Leases> leases, std::string_view name)
      : bucket_(std::move(bucket)), leases_(std::move(leases)), folder_(fmt::format("logs/{}/", name)) {}

  std::uint64_t size() override {
    const std::optional<Listed> newest = first_listed({});
    std::unique_lock lock(mutex_);
    if (newest && newest != tail_) {
      lock.unlock();
      require(newest->first);
      lock.lock();
    }
    return size_;
  }

  std::vector<std::string> read(std::uint64_t first, std::size_t count) override {
    std::vector<std::string> entries;
    std::vector<SegmentPtr> ahead;
    for (SegmentPtr segment; entries.size() < count;) {
      const std::uint64_t number = first + entries.size();
      if (segment && !segment->holds(number)) {
        // Entries that were written here lie one to a segment, so the next keys can be guessed.
        if (ahead.empty() && segment->ends.size() == 1) ahead = fetch_ahead(number, count - entries.size());
        segment = take_next(ahead, number);
      }
      if (!segment) segment = segment_of(number);
      if (!segment) break;
      entries.emplace_back(unframe_entry(number, segment->frame(number), file_of(segment->first)));
    }
    return entries;
  }

  bool append(std::uint64_t number, std::string_view entry) override {
    // The key of a number inside a longer segment is free, so the condition alone would not refuse it.
    std::uint64_t known = known_size();
    if (number > known) known = size();
    if (number < known) return false;
    if (number > known) fail_damaged(file_of(known), "it is missing");

    std::string frame = frame_entry(number, entry);
    const Creation creation = bucket_->create(key_of(number), frame);
    if (creation != Creation::kCreated) return was_ours(number, frame, creation);
    const std::size_t end = frame.size();
    saw(std::make_shared<const Segment>(Segment{number, std::move(frame), {end}}), generation());
    return true;
  }

  void replace(std::span<const NumberedEntry> entries) override {
    std::set<std::uint64_t> firsts;
    for (const ObjectInfo& object : bucket_->list(folder_)) {
      if (const auto first = parse_segment_name(object.key.substr(folder_.size()))) firsts.insert(*first);
    }
    std::vector<std::pair<std::uint64_t, std::span<const NumberedEntry>>> segments;
    while (!entries.empty()) {
      const auto after = firsts.upper_bound(entries.front().number);
      if (after == firsts.begin()) fail_damaged(file_of(0), "it is missing");
      const auto end =
          after == firsts.end() ? entries.end() : std::ranges::lower_bound(entries, *after, {}, &NumberedEntry::number);
      segments.emplace_back(*std::prev(after), std::span(entries.begin(), end));
      entries = {end, entries.end()};
    }
    try {
      concurrently(segments.size(), kRequestsInFlight,
                   [&](std::size_t index) { rewrite(segments[index].first, segments[index].second); });
    } catch (const Error&) {
      forget();
      throw;
    }
    forget();
  }

  void forget() override {
    const std::lock_guard lock(mutex_);
    ++generation_;
    newest_ = older_ = nullptr;
  }

 private:
  std::string key_of(std::uint64_t first) const { return folder_ + segment_name(first); }
  std::string file_of(std::uint64_t first) const { return bucket_->location() + '/' + key_of(first); }

  std::uint64_t known_size() const {
    const std::lock_guard lock(mutex_);
    return size_;
  }

  std::uint64_t generation() const {
    const std::lock_guard lock(mutex_);
    return generation_;
  }

  /// Later segments sort first, so this is the newest one whose key is after `after`.
  std::optional<Listed> first_listed(std::string after) const {
    for (;;) {
      const std::vector<ObjectInfo> found = bucket_->list(folder_, after, 1);
      if (found.empty()) return std::nullopt;
      if (const auto first = parse_segment_name(found[0].key.substr(folder_.size())))
        return Listed{*first, found[0].bytes};
      after = found[0].key;
    }
  }

  /// Null if there is no such segment.
  SegmentPtr fetch(std::uint64_t first) {
    const std::uint64_t began_in = generation();
    std::optional<std::string> bytes = bucket_->get(key_of(first));
    if (!bytes) return nullptr;
    FrameScan scan = scan_frames(first, *bytes);
    if (scan.is_broken || scan.ends.empty()) {
      fail_damaged(file_of(first),
                   fmt::format("entry {} is cut short or has no valid header", first + scan.ends.size()));
    }
    auto segment = std::make_shared<const Segment>(Segment{first, std::move(*bytes), std::move(scan.ends)});
    saw(segment, began_in);
    return segment;
  }

  SegmentPtr require(std::uint64_t first) {
    SegmentPtr segment = fetch(first);
    if (!segment) fail_damaged(file_of(first), "it is listed, but missing");
    return segment;
  }

  void saw(const SegmentPtr& segment, std::uint64_t fetched_in) {
    const std::lock_guard lock(mutex_);
    const bool is_newest = segment->next() >= size_;
    if (is_newest) {
      size_ = segment->next();
      tail_ = {segment->first, segment->bytes.size()};
    }
    if (fetched_in != generation_) return;
    if (is_newest && newest_ && newest_->ends.size() > 1) older_ = newest_;
    if (is_newest || segment->ends.size() > 1) (is_newest ? newest_ : older_) = segment;
  }

  /// The segments that start at `number` and just after it, last first. Some may be null.
  std::vector<SegmentPtr> fetch_ahead(std::uint64_t number, std::size_t wanted) {
    const std::uint64_t size = known_size();
    std::vector<SegmentPtr> segments(
        std::min<std::uint64_t>({wanted, kRequestsInFlight, size - std::min(size, number)}));
    concurrently(segments.size(), kRequestsInFlight, [&](std::size_t index) {
      const SegmentPtr known = kept(number + index);
      segments[segments.size() - 1 - index] = known ? known : fetch(number + index);
    });
    return segments;
  }

  static SegmentPtr take_next(std::vector<SegmentPtr>& ahead, std::uint64_t number) {
    for (; !ahead.empty(); ahead.pop_back()) {
      if (ahead.back() && ahead.back()->holds(number)) return ahead.back();
    }
    return nullptr;
  }

  SegmentPtr kept(std::uint64_t number) const {
    const std::lock_guard lock(mutex_);
    if (newest_ && newest_->holds(number)) return newest_;
    return older_ && older_->holds(number) ? older_ : nullptr;
  }

  /// Null if the log ends before the entry.
  SegmentPtr segment_of(std::uint64_t number) {
    if (SegmentPtr known = kept(number)) return known;
    if (SegmentPtr own = fetch(number)) return own;
    if (number >= known_size() && number >= size()) return nullptr;
    if (SegmentPtr known = kept(number)) return known;
    const std::optional<Listed> listed = first_listed(key_of(number + 1));
    SegmentPtr longer = listed ? require(listed->first) : nullptr;
    if (!longer || !longer->holds(number)) fail_damaged(file_of(longer ? longer->next() : 0), "it is missing");
    return longer;
  }

  /// Whether the entry that took the number is this one, whose reply was lost. A loser has to read it anyway.
  bool was_ours(std::uint64_t number, std::string_view frame, Creation creation) {
    try {
      if (require(number)->frame(number) == frame) return true;
    } catch (const Error& error) {
      throw Error(ErrorKind::kOutcomeUnknown, error.what());
    }
    // An expiry may have replaced it since, and only the caller knows which part of an entry stays the same.
    if (creation == Creation::kTaken) return false;
    fail(ErrorKind::kOutcomeUnknown, "the reply to the upload of '{}' was lost", file_of(number));
  }

  void rewrite(std::uint64_t first, std::span<const NumberedEntry> entries) {
    const SegmentPtr old = require(first);
    if (!old->holds(entries.back().number)) fail_damaged(file_of(old->next()), "it is missing");
    std::string bytes;
    for (std::uint64_t number = first; number < old->next(); ++number) {
      if (!entries.empty() && entries.front().number == number) {
        bytes += frame_entry(number, entries.front().bytes);
        entries = entries.subspan(1);
      } else {
        bytes += old->frame(number);
      }
    }
    leases_->require_unbroken();
    bucket_->put(key_of(first), bytes);
  }

  const std::shared_ptr<Bucket> bucket_;
  const std::shared_ptr<const Leases> leases_;
  const std::string folder_;

  mutable std::mutex mutex_;  // Never held across a request.
  std::uint64_t size_ = 0;    // At least. A segment starts there, or will.
  std::optional<Listed> tail_;
  SegmentPtr newest_;
  SegmentPtr older_;              // The last long one read, since walks through history stay in one for a while.
  std::uint64_t generation_ = 0;  // Rises with forget(), so that a fetch that began earlier is not kept.
};

}  // namespace

std::unique_ptr<Log> open_bucket_log(std::shared_ptr<Bucket> bucket, std::shared_ptr<const Leases> leases,
                                     std::string_view name) {
  return std::make_unique<BucketLog>(std::move(bucket), std::move(leases), name);
}

}  // namespace anabranch::remote
