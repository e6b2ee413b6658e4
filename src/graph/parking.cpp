#include "graph/parking.h"

#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "base/scratch_file.h"
#include "base/work.h"

namespace anabranch {
namespace {

// Of the whole process, since parked columns outlive their call: a transaction keeps those of every load in it.
std::atomic<std::size_t> parked_in_memory{0};

std::size_t total_bytes(const std::vector<ColumnPtr>& columns) {
  std::size_t bytes = 0;
  for (const ColumnPtr& column : columns) bytes += column ? column->bytes() : 0;
  return bytes;
}

std::vector<InputColumn*> columns_of(InputBatch& batch) {
  std::vector<InputColumn*> columns{&batch.src, &batch.dst};
  for (InputColumn& column : batch.columns) columns.push_back(&column);
  return columns;
}

}  // namespace

/// Memory that small pieces share. Freed one by one, and not in the order that they were made, tens of thousands of
/// them would leave the heap slow and full of holes.
class Slab {
 public:
  static constexpr std::size_t kBytes = std::size_t{256} << 10U;
  static constexpr std::size_t kLargestPiece = kBytes / 8;

  Slab() { parked_in_memory += kBytes; }
  Slab(const Slab&) = delete;
  Slab& operator=(const Slab&) = delete;
  ~Slab() { parked_in_memory -= kBytes; }

  Buffer<char> bytes = Buffer<char>(kBytes);
  std::size_t used = 0;
};

Parked::~Parked() { drop(); }

void Parked::drop() {
  parked_in_memory -= std::exchange(memory_bytes_, 0);
  columns_.clear();
  slab_.reset();
  file_.reset();
}

std::vector<ColumnPtr> Parked::fetch() const {
  if (columns_.empty()) fail_internal("parked columns are wanted after they were dropped");
  std::vector<ColumnPtr> columns = columns_;
  if (imaged_.empty()) return columns;
  Buffer<char> bytes(slab_ ? 0 : image_bytes_);
  if (!slab_) file_->read(offset_, bytes);
  std::string_view images(slab_ ? slab_->bytes.data() + offset_ : bytes.data(), image_bytes_);
  for (const std::uint32_t position : imaged_) columns[position] = share(Column::from_image(images));
  return columns;
}

Parking::Parking(const Work& work) : budget_bytes_(work.memory_limit() / 3 * 2) {}

ParkedPtr Parking::park(std::vector<ColumnPtr> columns, Lane lane) {
  auto parked = std::make_shared<Parked>();
  const std::size_t bytes = total_bytes(columns);
  const bool is_small = bytes <= Slab::kLargestPiece;
  const bool fits = parked_in_memory + (is_small ? Slab::kBytes : bytes) <= budget_bytes_;
  if (is_small || !fits) {
    std::string images;
    images.reserve(bytes);
    for (std::uint32_t position = 0; position < columns.size(); ++position) {
      if (!columns[position] || columns[position]->encoding() == Encoding::kBoxed) continue;
      std::exchange(columns[position], nullptr)->append_image(images);
      parked->imaged_.push_back(position);
    }
    parked->image_bytes_ = images.size();
    if (!fits && (boxed_bytes_ += total_bytes(columns)) > budget_bytes_) {
      fail(ErrorKind::kLimit,
           "the lists, structs, decimals and other compound values of this load need more memory than memory_limit "
           "leaves them; raise it, or load the input in parts");
    }
    if (fits && images.size() <= Slab::kBytes) {
      put_in_slab(images, lane, *parked);
    } else {
      put_in_file(images, lane, *parked);
    }
  }
  parked->memory_bytes_ = total_bytes(columns);
  parked_in_memory += parked->memory_bytes_;
  parked->columns_ = std::move(columns);
  return parked;
}

void Parking::park(InputBatch& batch) {
  std::vector<ColumnPtr> values;
  for (InputColumn* column : columns_of(batch)) values.push_back(std::move(column->values));
  batch.parked = park(std::move(values), Lane::in_turn(batch_count_++));
}

void Parking::put_in_slab(std::string_view images, Lane lane, Parked& parked) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<Slab> slab = slabs_[lane.number].lock();
  if (!slab || slab->used + images.size() > Slab::kBytes) slabs_[lane.number] = slab = std::make_shared<Slab>();
  parked.offset_ = std::exchange(slab->used, slab->used + images.size());
  lock.unlock();
  std::ranges::copy(images, slab->bytes.data() + parked.offset_);
  parked.slab_ = std::move(slab);
}

void Parking::put_in_file(std::string_view images, Lane lane, Parked& parked) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<ScratchFile> file = files_[lane.number].lock();
  if (!file) files_[lane.number] = file = std::make_shared<ScratchFile>();
  lock.unlock();
  parked.offset_ = file->append(images);
  parked.file_ = std::move(file);
}

InputBatch unparked(const InputBatch& batch) {
  InputBatch whole = batch;
  if (!batch.parked) return whole;
  const std::vector<ColumnPtr> values = std::exchange(whole.parked, nullptr)->fetch();
  auto next = values.begin();
  for (InputColumn* column : columns_of(whole)) column->values = *next++;
  return whole;
}

}  // namespace anabranch
