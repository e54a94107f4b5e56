#include <memory>

#include <sys/mman.h>

#include <simsurf/core/system/huge_pages.hpp>

namespace simsurf {

void prefer_huge_pages(void* block, std::size_t bytes) {
  constexpr std::size_t kHugePage = 1U << 21U;
  // It is only advice, so a refusal changes nothing.
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, block, bytes) != nullptr)
    ::madvise(block, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace simsurf
