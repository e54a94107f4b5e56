#pragma once

#include <cstddef>

namespace simsurf {

/// Asks for huge pages under a large block that is about to be filled, where page faults would take as long
/// as the work.
void prefer_huge_pages(void* block, std::size_t bytes);

/// For a vector or a string.
template <class Values>
void reserve_large(Values& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), values.capacity() * sizeof(typename Values::value_type));
}

}  // namespace simsurf
