#include <cstring>
#include <type_traits>

#include "base/fail.h"
#include "value/column.h"

namespace anabranch {

template <class Self, class Visit>
void Column::visit_plain_members(Self& column, Visit visit) {
  [&](auto&... members) { (visit(members), ...); }(
      column.encoding_, column.int_kind_, column.has_dictionary_, column.size_, column.null_count_, column.ints_.base_,
      column.ints_.mask_, column.ints_.width_, column.ints_.bytes_, column.offsets_, column.characters_, column.floats_,
      column.nulls_, column.bools_, column.dimension_, column.vectors_);
}

void Column::append_image(std::string& out) const {
  if (encoding_ == Encoding::kBoxed) fail_internal("a boxed column has no image");
  const auto put = [&](const auto* items, std::size_t count) {
    out.append(reinterpret_cast<const char*>(items), count * sizeof *items);
  };
  visit_plain_members(*this, [&]<class Member>(const Member& member) {
    if constexpr (std::is_scalar_v<Member>) {
      put(&member, 1);
    } else {
      const std::size_t count = member.size();
      put(&count, 1);
      put(member.data(), count);
    }
  });
}

Column Column::from_image(std::string_view& in) {
  const auto get = [&](auto* items, std::size_t count) {
    if (count > in.size() / sizeof *items) fail_internal("a column's image is cut short");
    if (count != 0) std::memcpy(items, in.data(), count * sizeof *items);
    in.remove_prefix(count * sizeof *items);
  };
  Column column;
  visit_plain_members(column, [&]<class Member>(Member& member) {
    if constexpr (std::is_scalar_v<Member>) {
      get(&member, 1);
    } else {
      std::size_t count = 0;
      get(&count, 1);
      member.resize(count);
      get(member.data(), count);
    }
  });
  return column;
}

}  // namespace anabranch
