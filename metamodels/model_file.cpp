#include <simsurf/core/version.hpp>
#include <simsurf/metamodels/model_file.hpp>

namespace simsurf {
namespace {

constexpr std::string_view kMagic = "simsurf-model ";
constexpr std::size_t kLongestHeader = 200;

void require_magic(std::string_view bytes, const std::string& name) {
  if (!bytes.starts_with(kMagic))
    throw InputError("{} is not a simsurf model file; make one with `simsurf fit`", name);
}

}  // namespace

std::string model_file_bytes(const ModelSet& models) {
  Archive archive = models.archive();
  archive.put("version", std::string(version()));
  const std::string body = archive.bytes();
  return fmt::format("{}{} {} {}\n", kMagic, kModelFormat, body.size(), digest(body)) + body;
}

ModelSet models_from_bytes(std::string_view bytes, const std::string& name) {
  require_magic(bytes, name);
  const std::size_t header_end = bytes.substr(0, kLongestHeader).find('\n');
  const Strings header = split(bytes.substr(0, std::min(header_end, kLongestHeader)), ' ');
  const double format = parse_number(header[1]).value_or(0);
  if (format > kModelFormat)
    throw InputError("{} has model format {}, newer than this program's {}; upgrade simsurf", name, format,
                     kModelFormat);
  const std::string_view body = bytes.substr(header_end + 1);
  if (header_end == std::string::npos ||
      (header.size() == 4 && double(body.size()) < parse_number(header[2]).value_or(0)))
    throw InputError("{} is truncated; copy it again, or fit the model again", name);
  if (!(format >= 1) || header.size() != 4 || header[2] != std::to_string(body.size()) ||
      header[3] != digest(body))
    throw InputError("{} is damaged (its checksum is wrong); copy it again as binary, or fit the model again",
                     name);
  try {
    const Archive archive = Archive::from_bytes(body);
    if (archive.has("responses") != (format > 1)) throw InputError("its content is not of format {}", format);
    return ModelSet::from_archive(archive);
  } catch (const InputError& error) {
    throw InputError("{} cannot be used: {}. If a plug-in made it, name that with --plugin", name,
                     error.what());
  }
}

void save_models(const ModelSet& models, const Path& path) {
  write_atomically(path, model_file_bytes(models));
}

ModelSet load_models(const Path& path) {
  const Descriptor file = open_input(path);
  std::string bytes;
  read_some(file, path, bytes, kLongestHeader);
  require_magic(bytes, path.string());
  while (read_some(file, path, bytes, 1 << 22)) {
  }
  return models_from_bytes(bytes, path.string());
}

void save_model(const FittedModel& model, const Path& path) {
  save_models(ModelSet::of({std::make_shared<FittedModel>(model)}), path);
}

FittedModel load_model(const Path& path) {
  const ModelSet set = load_models(path);
  if (set.responses.size() > 1)
    throw InputError("{} has several responses ({}); read it with load_models", path.string(),
                     join(set.responses.names()));
  return *set.models[0];
}

}  // namespace simsurf
