#include <bit>
#include <cstdint>
#include <cstring>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/system/huge_pages.hpp>

namespace simsurf {
namespace {

static_assert(std::endian::native == std::endian::little, "archives are little-endian");

void append_piece(std::string& bytes, std::string_view piece) {
  const std::uint64_t size = piece.size();
  bytes.append(reinterpret_cast<const char*>(&size), sizeof size).append(piece);
}

/// A large model is copied once for each level of nesting, so each copy must be cheap.
std::string with_room(std::size_t size) {
  std::string bytes;
  reserve_large(bytes, size);
  return bytes;
}

Strings pieces(std::string_view bytes) {
  Strings result;
  while (!bytes.empty()) {
    std::uint64_t size = 0;
    if (bytes.size() >= sizeof size) std::memcpy(&size, bytes.data(), sizeof size);
    if (bytes.size() < sizeof size || size > bytes.size() - sizeof size)
      throw InputError("a record is cut short");
    result.emplace_back(bytes.substr(sizeof size, size));
    bytes.remove_prefix(sizeof size + size);
  }
  return result;
}

}  // namespace

void Archive::put(const std::string& name, Point values) {
  (entries_[name] = with_room(values.size_bytes()))
      .assign(reinterpret_cast<const char*>(values.data()), values.size_bytes());
}

void Archive::put(const std::string& name, const std::vector<Index>& values) {
  put(name, std::vector<double>(values.begin(), values.end()));
}

void Archive::put(const std::string& name, const Table& table) {
  put(name, table.values());
  put(name + ".columns", double(table.columns()));
}

void Archive::put(const std::string& name, const Strings& texts) {
  std::size_t size = 0;
  for (const std::string& item : texts) size += sizeof(std::uint64_t) + item.size();
  std::string bytes = with_room(size);
  for (const std::string& item : texts) append_piece(bytes, item);
  put(name, std::move(bytes));
}

void Archive::put(const std::string& name, const std::vector<Archive>& nested) {
  Strings items;
  for (const Archive& item : nested) items.push_back(item.bytes());
  put(name, items);
}

const std::string& Archive::text(const std::string& name) const {
  const auto found = entries_.find(name);
  if (found == entries_.end()) throw InputError("the record '{}' is missing", name);
  return found->second;
}

std::vector<double> Archive::numbers(const std::string& name, Index expected) const {
  const std::string& bytes = text(name);
  std::vector<double> values(bytes.size() / sizeof(double));
  if (bytes.size() % sizeof(double) != 0 || (expected >= 0 && std::ssize(values) != expected))
    throw InputError("the record '{}' has the wrong size", name);
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), bytes.size());
  return values;
}

std::vector<Index> Archive::integers(const std::string& name, Index bound) const {
  std::vector<Index> result;
  for (const double value : numbers(name)) {
    if (!(value >= 0 && value < double(bound))) throw InputError("the record '{}' is out of range", name);
    result.push_back(Index(value));
  }
  return result;
}

Index Archive::integer(const std::string& name) const {
  const double value = number(name);
  if (!(std::abs(value) < 0x1p63)) throw InputError("the record '{}' is out of range", name);
  return Index(value);
}

Table Archive::table(const std::string& name) const {
  Table table(stored_index(number(name + ".columns"), 0, Index{1} << 31), numbers(name));
  require_consistent(table.rows() * table.columns() == std::ssize(table.values()), name);
  return table;
}

Index stored_index(double value, Index least, Index bound) {
  if (!(value >= double(least) && value < double(bound))) throw InputError("a stored index is out of range");
  return Index(value);
}

void require_consistent(bool agrees, std::string_view record) {
  if (!agrees) throw InputError("the record '{}' does not agree with the others", record);
}

Strings Archive::texts(const std::string& name) const { return pieces(text(name)); }

std::vector<Archive> Archive::list(const std::string& name) const {
  std::vector<Archive> result;
  for (const std::string& bytes : texts(name)) result.push_back(from_bytes(bytes));
  return result;
}

std::string Archive::bytes() const {
  std::size_t size = 0;
  for (const auto& [name, content] : entries_)
    size += 2 * sizeof(std::uint64_t) + name.size() + content.size();
  std::string result = with_room(size);
  for (const auto& [name, content] : entries_) {
    append_piece(result, name);
    append_piece(result, content);
  }
  return result;
}

Archive Archive::from_bytes(std::string_view bytes) {
  Strings parts = pieces(bytes);
  if (parts.size() % 2 != 0) throw InputError("a record is cut short");
  Archive archive;
  for (std::size_t i = 0; i < parts.size(); i += 2) archive.entries_[parts[i]] = std::move(parts[i + 1]);
  return archive;
}

}  // namespace simsurf
