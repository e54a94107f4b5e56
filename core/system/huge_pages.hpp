#pragma once

#include <cstddef>
#include <vector>

namespace simsurf {

/// Asks for huge pages under a large block that is about to be filled, where page faults would take as long
/// as the work.
void prefer_huge_pages(void* block, std::size_t bytes);

template <class T>
void reserve_large(std::vector<T>& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), values.capacity() * sizeof(T));
}

}  // namespace simsurf
