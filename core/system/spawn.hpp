#pragma once

#include <array>
#include <cstdlib>

#include <dirent.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <simsurf/core/system/files.hpp>

namespace simsurf {

// Starting processes. The C library has most of this only from glibc 2.34, and many clusters run 2.28.

/// Starts a program in `folder`, in a session of its own, with `streams` as its only open files. Both lists
/// end in a null pointer. Returns its number, or -1 and sets errno.
pid_t start_in_session(char* const* arguments, char* const* environment, const Path& folder,
                       const std::array<int, 3>& streams);

/// A fork that runs no library's handlers. The copy may make only system calls.
pid_t bare_fork();

/// It becomes readable when the child ends. An old kernel gives none.
Descriptor exit_event_of(pid_t child);

/// It is safe in a fork of a process with threads.
void close_files_from(int first);

/// Visits the entries of a folder of /proc that are numbers, with the descriptor by which it reads them. It
/// allocates nothing, and so is safe in such a fork too.
template <class Visit>
void each_number_in(const char* path, Visit visit) {
  const int folder = ::open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  alignas(dirent64) char buffer[1 << 13];
  for (long size = 0; (size = ::syscall(SYS_getdents64, folder, buffer, sizeof buffer)) > 0;)
    for (long at = 0; at < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(buffer + at);
      if (const auto number = int(std::strtol(entry->d_name, nullptr, 10)); number > 0) visit(number, folder);
      at += entry->d_reclen;
    }
  if (folder >= 0) ::close(folder);
}

}  // namespace simsurf
