#include <simsurf/core/version.hpp>
#include <simsurf/metamodels/model_file.hpp>

namespace simsurf {
namespace {
constexpr std::string_view kMagic = "simsurf-model ";
}  // namespace

void save_model(const FittedModel& model, const Path& path) {
  Archive archive = model.archive();
  archive.put("version", std::string(version()));
  const std::string body = archive.bytes();
  write_atomically(path,
                   fmt::format("{}{} {} {}\n{}", kMagic, kModelFormat, body.size(), digest(body), body));
}

FittedModel load_model(const Path& path) {
  const std::string name = path.string();
  const Descriptor file = open_input(path);
  std::string bytes;
  read_some(file, path, bytes, 200);
  if (!bytes.starts_with(kMagic))
    throw InputError("{} is not a simsurf model file; make one with `simsurf fit`", name);
  const std::size_t header_end = bytes.find('\n');
  const Strings header = split(std::string_view(bytes).substr(0, header_end), ' ');
  const double format = parse_number(header[1]).value_or(0);
  if (format > kModelFormat)
    throw InputError("{} has model format {}, newer than this program's {}; upgrade simsurf", name, format,
                     kModelFormat);

  while (read_some(file, path, bytes, 1 << 22)) {
  }
  const std::string_view body = std::string_view(bytes).substr(header_end + 1);
  if (header_end == std::string::npos ||
      (header.size() == 4 && double(body.size()) < parse_number(header[2]).value_or(0)))
    throw InputError("{} is truncated; copy it again, or fit the model again", name);
  if (format != kModelFormat || header.size() != 4 || header[2] != std::to_string(body.size()) ||
      header[3] != digest(body))
    throw InputError("{} is damaged (its checksum is wrong); copy it again as binary, or fit the model again",
                     name);
  try {
    return FittedModel::from_archive(Archive::from_bytes(body));
  } catch (const InputError& error) {
    throw InputError("{} cannot be used: {}. If a plug-in made it, name that with --plugin", name,
                     error.what());
  }
}

}  // namespace simsurf
