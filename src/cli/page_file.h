#pragma once

#include <string>

#include "anabranch/page.h"
#include "cli/arguments.h"

namespace anabranch::cli {

PageOptions page_options(const Arguments& arguments);
/// Replaces the file whole or not at all. "-" is standard output.
void write_page(const std::string& path, const std::string& html);

}  // namespace anabranch::cli
