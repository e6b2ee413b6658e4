#include <fmt/core.h>

#include <memory>
#include <string>

#include "format/arrow_build.h"

namespace anabranch {
namespace {

using Form = Shape::Form;

struct SchemaParts {
  std::string format{};
  std::string name{};
  std::string metadata{};
  std::vector<SchemaHandle> children{};
  std::vector<ArrowSchema*> child_pointers{};
};

SchemaHandle assemble(SchemaParts from) {
  auto parts = std::make_unique<SchemaParts>(std::move(from));
  for (SchemaHandle& child : parts->children) parts->child_pointers.push_back(child.get());
  ArrowSchema schema{.format = parts->format.c_str(),
                     .name = parts->name.c_str(),
                     .metadata = parts->metadata.empty() ? nullptr : parts->metadata.data(),
                     .flags = ARROW_FLAG_NULLABLE,
                     .n_children = static_cast<std::int64_t>(parts->children.size()),
                     .children = parts->child_pointers.data(),
                     .release = [](ArrowSchema* self) {
                       const std::unique_ptr<SchemaParts> owned(static_cast<SchemaParts*>(self->private_data));
                       self->release = nullptr;
                     }};
  schema.private_data = parts.release();
  return SchemaHandle(&schema);
}

std::string extension_metadata(std::string_view extension) {
  std::string bytes;
  const auto put_count = [&](std::size_t count) {
    const auto narrow = static_cast<std::int32_t>(count);
    bytes.append(reinterpret_cast<const char*>(&narrow), sizeof narrow);
  };
  put_count(2);
  for (const std::string_view text : {{"ARROW:extension:name"}, extension, {"ARROW:extension:metadata"}, {}}) {
    put_count(text.size());
    bytes += text;
  }
  return bytes;
}

std::string format_of(const Shape& shape) {
  constexpr std::string_view kNumbers = "bcsilCSILfg";  // In the order of TypeId, from kBool.
  const char unit = shape.has_nanos ? 'n' : 'u';
  switch (shape.id) {
    case TypeId::kAny:
      return "n";
    case TypeId::kDecimal:
      return fmt::format("d:{},{}", shape.precision, shape.scale);
    case TypeId::kString:
      return "u";
    case TypeId::kBlob:
      return "z";
    case TypeId::kUuid:
      return "w:16";
    case TypeId::kDate:
      return "tdD";
    case TypeId::kTime:
      return {'t', 't', unit};
    case TypeId::kTimestamp:
    case TypeId::kTimestampTz:
      return fmt::format("ts{}:{}", unit, shape.zone);
    case TypeId::kInterval:
      return "tin";
    case TypeId::kList:
      return "+l";
    case TypeId::kArray:
      return fmt::format("+w:{}", shape.length);
    case TypeId::kStruct:
    case TypeId::kNode:
    case TypeId::kEdge:
    case TypeId::kPath:
      return "+s";
    default:
      return {kNumbers[static_cast<std::size_t>(shape.id) - static_cast<std::size_t>(TypeId::kBool)]};
  }
}

SchemaHandle build(const Shape& shape, std::string_view name);

SchemaHandle leaf(std::string_view format, std::string_view name) {
  return assemble({std::string(format), std::string(name)});
}

SchemaHandle list_of(SchemaHandle item, std::string_view name) {
  SchemaParts parts{"+l", std::string(name)};
  parts.children.push_back(std::move(item));
  return assemble(std::move(parts));
}

std::vector<SchemaHandle> children_of(const Shape& shape) {
  std::vector<SchemaHandle> fields;
  if (shape.id == TypeId::kPath) {
    fields.push_back(list_of(build(shape.children[0], "item"), "nodes"));
    fields.push_back(list_of(build(shape.children[1], "item"), "edges"));
    return fields;
  }
  if (shape.id == TypeId::kNode) {
    fields.push_back(leaf("u", "_id"));
    fields.push_back(list_of(leaf("u", "item"), "_labels"));
  } else if (shape.id == TypeId::kEdge) {
    for (const char* name : {"_id", "_type", "_src", "_dst"}) fields.push_back(leaf("u", name));
  } else if (shape.form == Form::kFields) {
    for (const std::string_view name : kDurationFields) fields.push_back(leaf("l", name));
  }
  const bool is_list = shape.id == TypeId::kList || shape.id == TypeId::kArray;
  for (const Shape& child : shape.children) fields.push_back(build(child, is_list ? "item" : child.name));
  return fields;
}

SchemaHandle build(const Shape& shape, std::string_view name) {
  if (shape.form == Form::kText) return leaf("u", name);
  if (shape.form == Form::kJson || shape.form == Form::kVariant) {
    return assemble({"u", std::string(name), extension_metadata("arrow.json")});
  }
  return assemble({shape.form == Form::kFields ? "+s" : format_of(shape), std::string(name),
                   shape.id == TypeId::kUuid ? extension_metadata("arrow.uuid") : "", children_of(shape)});
}

}  // namespace

SchemaHandle build_schema(const Shape& shape) { return build(shape, shape.name); }

}  // namespace anabranch
