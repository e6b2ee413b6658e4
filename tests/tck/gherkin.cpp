#include "tck/gherkin.h"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string_view>

#include "value/text.h"

namespace anabranch::tck {
namespace {

std::vector<std::string> split_row(std::string_view row) {
  std::vector<std::string> cells;
  std::string cell;
  for (std::size_t i = 1; i < row.size(); ++i) {
    if (row[i] == '|') {
      cells.emplace_back(strip_spaces(cell));
      cell.clear();
      continue;
    }
    if (row.substr(i).starts_with("\\\\") || row.substr(i).starts_with("\\|")) ++i;
    cell += row[i];
  }
  return cells;
}

void replace_all(std::string& text, const std::string& from, const std::string& to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

void fill_in(Step& step, const std::string& placeholder, const std::string& value) {
  replace_all(step.text, placeholder, value);
  replace_all(step.document, placeholder, value);
  for (std::vector<std::string>& row : step.table) {
    for (std::string& cell : row) replace_all(cell, placeholder, value);
  }
}

class FeatureReader {
 public:
  explicit FeatureReader(std::istream& in) : in_(in) {}

  std::vector<Scenario> read() {
    while (next_line()) {
      const std::string line(strip_spaces(line_));
      if (!line.empty() && !line.starts_with('#') && !line.starts_with("Feature:")) interpret(line);
    }
    return std::move(scenarios_);
  }

 private:
  bool next_line() {
    if (!std::getline(in_, line_)) return false;
    if (line_.ends_with('\r')) line_.pop_back();
    ++number_;
    return true;
  }

  void interpret(const std::string& line) {
    if (line.starts_with('@')) {
      next_is_ignored_ = next_is_ignored_ || (line + " ").find("@ignore ") != std::string::npos;
    } else if (line.starts_with("Background:")) {
      steps_ = &background_;
    } else if (line.starts_with("Scenario")) {
      begin_scenario(line);
    } else if (line.starts_with("Examples:")) {
      example_names_.emplace();
    } else if (line.starts_with('|') && example_names_) {
      add_example(split_row(line));
    } else if (line.starts_with('|')) {
      last_step().table.push_back(split_row(line));
    } else if (line == R"(""")") {
      read_document();
    } else {
      add_step(line);
    }
  }

  void begin_scenario(const std::string& line) {
    const std::string title(strip_spaces(line.substr(line.find(':') + 1)));
    Scenario& scenario = line.starts_with("Scenario Outline:") ? outline_ : scenarios_.emplace_back();
    scenario = {title, number_, next_is_ignored_, background_};
    steps_ = &scenario.steps;
    next_is_ignored_ = false;
    example_names_.reset();
  }

  void add_example(const std::vector<std::string>& cells) {
    if (example_names_->empty()) {
      example_names_ = cells;
      return;
    }
    Scenario& scenario = scenarios_.emplace_back(outline_);
    scenario.line = number_;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      for (Step& step : scenario.steps) fill_in(step, "<" + example_names_->at(i) + ">", cells[i]);
    }
  }

  void add_step(const std::string& line) {
    const std::string keyword = line.substr(0, line.find(' '));
    if (steps_ == nullptr || (keyword != "Given" && keyword != "When" && keyword != "Then" && keyword != "And")) fail();
    steps_->push_back({line.substr(keyword.size() + 1)});
  }

  void read_document() {
    std::string& document = last_step().document;
    const std::size_t indent = line_.find('"');
    while (next_line() && strip_spaces(line_) != R"(""")") {
      if (!document.empty()) document += '\n';
      document += line_.substr(std::min({indent, line_.find_first_not_of(' '), line_.size()}));
    }
  }

  Step& last_step() {
    if (steps_ == nullptr || steps_->empty()) fail();
    return steps_->back();
  }

  [[noreturn]] void fail() const {
    throw std::runtime_error("cannot read line " + std::to_string(number_) + ": " + line_);
  }

  std::istream& in_;
  std::string line_;
  int number_ = 0;
  std::vector<Scenario> scenarios_;
  std::vector<Step> background_;
  Scenario outline_;
  std::vector<Step>* steps_ = nullptr;
  std::optional<std::vector<std::string>> example_names_;
  bool next_is_ignored_ = false;
};

}  // namespace

std::vector<Scenario> read_feature(std::istream& in) { return FeatureReader(in).read(); }

}  // namespace anabranch::tck
