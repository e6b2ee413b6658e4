#include "graph/parking.h"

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

Parked::~Parked() { parked_in_memory -= memory_bytes_; }

std::vector<ColumnPtr> Parked::fetch() const {
  std::vector<ColumnPtr> columns = columns_;
  if (written_.empty()) return columns;
  Buffer<char> bytes(file_bytes_);
  file_->read(offset_, bytes);
  std::string_view images(bytes.data(), bytes.size());
  for (const std::uint32_t position : written_) columns[position] = share(Column::from_image(images));
  return columns;
}

Parking::Parking(const Work& work) : budget_bytes_(work.memory_limit() / 2) {}

ParkedPtr Parking::park(std::vector<ColumnPtr> columns, Lane lane) {
  const auto parked = std::make_shared<Parked>();
  if (const std::size_t bytes = total_bytes(columns); parked_in_memory + bytes > budget_bytes_) {
    std::string images;
    images.reserve(bytes);
    for (std::uint32_t position = 0; position < columns.size(); ++position) {
      if (!columns[position] || columns[position]->encoding() == Encoding::kBoxed) continue;
      std::exchange(columns[position], nullptr)->append_image(images);
      parked->written_.push_back(position);
    }
    if ((boxed_bytes_ += total_bytes(columns)) > budget_bytes_) {
      fail(ErrorKind::kLimit,
           "the lists, structs, decimals and other compound values of this load need more memory than memory_limit "
           "leaves them; raise it, or load the input in parts");
    }
    const std::shared_ptr<ScratchFile> target = file(lane);
    parked->offset_ = target->append(images);
    parked->file_bytes_ = images.size();
    parked->file_ = target;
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

std::shared_ptr<ScratchFile> Parking::file(Lane lane) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<ScratchFile> open = files_[lane.number].lock();
  if (!open) files_[lane.number] = open = std::make_shared<ScratchFile>();
  return open;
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
