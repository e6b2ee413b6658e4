#pragma once

#include <string_view>

#include "anabranch/type.h"

namespace anabranch {

// A plain export is the DDL, a file for each table, and a manifest that says which file is which.

inline constexpr int kPlainVersion = 1;
inline constexpr std::string_view kPlainSchema = "schema.cypher";
inline constexpr std::string_view kPlainManifest = "graph.json";

// In the files of schemaless data.
inline constexpr std::string_view kPlainSrc = "_src";
inline constexpr std::string_view kPlainDst = "_dst";
inline constexpr std::string_view kPlainVariant = "VARIANT";
inline constexpr TypeId kPlainTextTypes[] = {TypeId::kBool, TypeId::kInt64, TypeId::kDouble, TypeId::kString,
                                             TypeId::kDate};

}  // namespace anabranch
