#include "cli/shell/fitted_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr std::size_t kNarrowestCut = 10;
constexpr std::string_view kDivider = " | ";

/// Harmless text, cut or padded to the width.
std::string fit(const std::string& text, std::size_t width, bool aligns_right = false) {
  const std::string shown = display_width(text) <= width ? text : std::string(prefix_within(text, width - 1)) + "…";
  const std::string spaces(width - display_width(shown), ' ');
  return aligns_right ? spaces + shown : shown + spaces;
}

/// Empty if the columns cannot fit. Numbers are never cut, since a part of one reads as another.
std::vector<std::size_t> fitted_widths(const std::vector<std::string>& columns, const std::vector<List>& rows,
                                       std::size_t width) {
  std::vector<std::size_t> widths;
  std::vector<std::size_t> least;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    widths.push_back(std::clamp<std::size_t>(display_width(harmless(columns[i])), 1, width));
    least.push_back(kNarrowestCut);
    for (const List& row : rows) {
      const std::size_t needed = std::min(display_width(harmless(row[i].to_text())), width + 1);
      widths[i] = std::max(widths[i], needed);
      if (row[i].is_number()) least[i] = std::max(least[i], needed);
    }
  }
  std::size_t total = std::accumulate(widths.begin(), widths.end(), kDivider.size() * (columns.size() - 1));
  for (; total > width; --total) {
    std::size_t* widest = nullptr;
    for (std::size_t i = 0; i < widths.size(); ++i) {
      if (widths[i] > least[i] && (widest == nullptr || widths[i] > *widest)) widest = &widths[i];
    }
    if (widest == nullptr) return {};
    --*widest;
  }
  return widths;
}

void print_as_lists(const std::vector<std::string>& columns, const std::vector<List>& rows) {
  std::size_t widest = 0;
  for (const std::string& name : columns) widest = std::max(widest, display_width(harmless(name)));
  for (std::size_t index = 0; index < rows.size(); ++index) {
    print_line(paint(fmt::format("-- row {}", index + 1), Color::kDim));
    for (std::size_t i = 0; i < columns.size(); ++i) {
      print(paint(fit(harmless(columns[i]), widest), Color::kBold));
      print(kDivider);
      print_line(harmless(rows[index][i].to_text()));
    }
  }
}

}  // namespace

void print_fitted(const std::vector<std::string>& columns, const std::vector<List>& rows, std::size_t width) {
  const std::vector<std::size_t> widths = fitted_widths(columns, rows, width);
  if (widths.empty()) return print_as_lists(columns, rows);
  const auto print_row = [&](std::string_view divider, const auto& cell) {
    for (std::size_t i = 0; i < widths.size(); ++i) print(std::string(i == 0 ? "" : divider) + cell(i));
    print("\n");
  };
  print_row(kDivider, [&](std::size_t i) { return paint(fit(harmless(columns[i]), widths[i]), Color::kBold); });
  print_row("-+-", [&](std::size_t i) { return std::string(widths[i], '-'); });
  for (const List& row : rows) {
    print_row(kDivider, [&](std::size_t i) {
      const std::string text = fit(harmless(row[i].to_text()), widths[i], row[i].is_number());
      return row[i].is_null() ? paint(text, Color::kDim) : text;
    });
  }
}

}  // namespace anabranch::cli
