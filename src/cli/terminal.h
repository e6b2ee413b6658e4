#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <span>
#include <string>
#include <string_view>

namespace anabranch::cli {

/// Whoever reads standard output has stopped, as `head` does.
class OutputClosed : public std::exception {};

/// Empty if the variable is not set.
std::string_view environment(const char* name);

/// Makes Ctrl-C set a flag (a second one ends the program), and a closed pipe an error of `write`.
void install_signal_handlers();
bool is_interrupted();
/// Clears that flag, and lets no Ctrl-C end the program.
void survive_interrupts();

/// Standard output, buffered. These throw OutputClosed, or kStorage if the disk is full.
void print(std::string_view text);
void print_line(std::string_view text);
void flush_output();
/// Drops what has not been flushed.
void discard_output();
bool output_is_terminal();
std::size_t terminal_width();

/// A line on standard error. Its text is made harmless, apart from its line breaks.
void print_notice(std::string_view text);
void print_warnings(std::span<const std::string> warnings);

/// Draws a line on standard error if that is a terminal and the work has taken a while. An empty stage erases it.
void show_progress(std::string_view stage, std::uint64_t done, std::uint64_t total);

enum class Color : std::uint8_t { kBold = 1, kDim = 2, kRed = 31, kGreen = 32, kYellow = 33, kCyan = 36 };
/// The text as it is, unless standard output is a terminal that wants colour.
std::string paint(std::string_view text, Color color);

/// With escapes in place of whatever could move the cursor, change colours or reorder the line.
std::string harmless(std::string_view text);
/// The columns that harmless text takes.
std::size_t display_width(std::string_view text);
/// The longest start of harmless text that takes no more columns than this.
std::string_view prefix_within(std::string_view text, std::size_t width);

}  // namespace anabranch::cli
