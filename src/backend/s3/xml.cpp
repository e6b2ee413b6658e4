#include "backend/s3/xml.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace anabranch::s3 {
namespace {

struct Entity {
  char character;
  std::string_view escaped;
};

constexpr std::array<Entity, 7> kEntities{
    {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&apos;"}, {'"', "&#34;"}, {'\'', "&#39;"}}};

}  // namespace

std::vector<std::string_view> elements(std::string_view xml, std::string_view name) {
  const std::string opening = fmt::format("<{}>", name);
  const std::string closing = fmt::format("</{}>", name);
  std::vector<std::string_view> found;
  for (std::size_t begin = 0; (begin = xml.find(opening)) != std::string_view::npos;) {
    xml.remove_prefix(begin + opening.size());
    const std::size_t end = xml.find(closing);
    if (end == std::string_view::npos) break;
    found.push_back(xml.substr(0, end));
    xml.remove_prefix(end);
  }
  return found;
}

std::string text_of(std::string_view xml, std::string_view name) {
  const std::vector<std::string_view> found = elements(xml, name);
  std::string text;
  for (std::string_view rest = found.empty() ? "" : found.front(); !rest.empty();) {
    const auto* entity =
        std::ranges::find_if(kEntities, [&](const Entity& each) { return rest.starts_with(each.escaped); });
    text += entity == kEntities.end() ? rest.front() : entity->character;
    rest.remove_prefix(entity == kEntities.end() ? 1 : entity->escaped.size());
  }
  return text;
}

std::string element(std::string_view name, std::string_view text) {
  std::string escaped;
  for (const char& character : text) {
    const auto* entity = std::ranges::find(kEntities, character, &Entity::character);
    escaped += entity == kEntities.end() ? std::string_view(&character, 1) : entity->escaped;
  }
  return fmt::format("<{0}>{1}</{0}>", name, escaped);
}

}  // namespace anabranch::s3
