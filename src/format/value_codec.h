#pragma once

#include "anabranch/value.h"
#include "format/bytes.h"
#include "graph/schema.h"

namespace anabranch {

// Each reader gives back exactly what its writer was given.

/// Throws kInput for a node, an edge or a path, and kLimit for nesting that read_value would refuse.
void write_value(ByteWriter& out, const Value& value);
Value read_value(ByteReader& in);

void write_table(ByteWriter& out, const TableDef& table);
TableDefPtr read_table(ByteReader& in);

void write_indexes(ByteWriter& out, const std::vector<IndexDef>& indexes);
std::vector<IndexDef> read_indexes(ByteReader& in);
void write_graph_names(ByteWriter& out, const std::vector<std::string>& names);
std::vector<std::string> read_graph_names(ByteReader& in);

}  // namespace anabranch
