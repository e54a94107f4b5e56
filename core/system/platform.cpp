#include <csignal>
#include <cstring>

#include <fcntl.h>
#include <link.h>
#include <malloc.h>
#include <poll.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/platform.hpp>

namespace simsurf {

std::pair<Descriptor, Descriptor> make_pipe() {
  int ends[2];
  if (::pipe2(ends, O_CLOEXEC) < 0)
    throw std::system_error(errno, std::generic_category(), "cannot make a pipe");
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

MemoryFile::MemoryFile(std::string_view content) : file_(::memfd_create("simsurf", MFD_CLOEXEC)) {
  if (::write(file_.get(), content.data(), content.size()) != std::ssize(content))
    throw WorkError("cannot hold {} bytes in memory", content.size());
}

Path MemoryFile::path() const { return fmt::format("/proc/self/fd/{}", file_.get()); }

std::vector<unsigned char> core_mask() {
  cpu_set_t cores{};
  ::sched_getaffinity(0, sizeof cores, &cores);
  std::vector<unsigned char> mask(sizeof cores);
  std::memcpy(mask.data(), &cores, sizeof cores);
  return mask;
}

void keep_freed_memory() {
#ifdef __GLIBC__
  // The most that glibc accepts.
  constexpr int kLargestKeptBlock = 32 << 20;
  ::mallopt(M_MMAP_THRESHOLD, kLargestKeptBlock);
  ::mallopt(M_TRIM_THRESHOLD, 2 * kLargestKeptBlock);
#endif
}

Strings loaded_libraries() {
  Strings paths;
  ::dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t, void* found) {
        if (*library->dlpi_name != '\0') static_cast<Strings*>(found)->emplace_back(library->dlpi_name);
        return 0;
      },
      &paths);
  return paths;
}

void end_group_with(int pipe_reader) {
  ::setpgid(0, 0);
  if (::fcntl(pipe_reader, F_SETOWN, -::getpid()) < 0 || ::fcntl(pipe_reader, F_SETSIG, SIGKILL) < 0 ||
      ::fcntl(pipe_reader, F_SETFL, O_ASYNC) < 0)
    throw std::system_error(errno, std::generic_category(), "cannot tie a worker to its parent");
  // The other end may have closed already.
  if (pollfd closed{pipe_reader, POLLIN, 0}; ::poll(&closed, 1, 0) > 0) ::raise(SIGKILL);
}

}  // namespace simsurf
