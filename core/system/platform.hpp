#pragma once

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

// Small services that each operating system offers in its own way.

/// The end for reading, and the end for writing. Programs that this one starts inherit neither.
std::pair<Descriptor, Descriptor> make_pipe();

/// Text for a library that reads only files. It never reaches a disk.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view content);
  Path path() const;

 private:
  Descriptor file_;
};

/// A bit for each core that this process may use. It has the same length in every process of a machine.
std::vector<unsigned char> core_mask();

/// Makes the allocator keep large blocks that are freed, in place of returning them to the system.
void keep_freed_memory();

/// The paths of the shared libraries in this process.
Strings loaded_libraries();

/// Makes this process the leader of a new group, which the kernel kills once nobody holds the other end of
/// the pipe. That needs no thread, and so works whatever the process is doing.
void end_group_with(int pipe_reader);

}  // namespace simsurf
