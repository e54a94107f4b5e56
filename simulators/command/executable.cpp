#include <algorithm>
#include <fstream>

#include <unistd.h>

#include <simsurf/core/system/child_process.hpp>
#include <simsurf/simulators/command/program.hpp>
#include <simsurf/simulators/command/template.hpp>

namespace simsurf::program {
namespace {

namespace fs = std::filesystem;
constexpr std::size_t kLargestTemplate = 100'000'000;

Path inside_run(const std::string& name, const Location& where) {
  Path path = Path(name).lexically_normal();
  if (path.is_absolute() || !path.has_filename() || path == "." || *path.begin() == "..")
    where.fail("'{}' must be a file in the run's own folder; give a plain name", name);
  return path;
}

void write_file(const Path& path, const std::string& content) {
  if (!(std::ofstream(path, std::ios::binary) << content).flush())
    throw std::system_error(errno, std::generic_category(), "cannot write " + path.string());
}

std::string end_of_file(const Path& path) {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  if (!file || !fs::is_regular_file(path)) throw WorkError("it wrote no file {}", path.filename().string());
  std::string text(std::min<std::size_t>(file.tellg(), kLongestAnswer), '\0');
  file.seekg(-std::ssize(text), std::ios::end).read(text.data(), std::ssize(text));
  return text;
}

/// A run's own folder, which goes unless it is kept.
class RunFolder {
 public:
  explicit RunFolder(const Path* workspace) {
    const Path parent = workspace != nullptr ? *workspace : fs::temp_directory_path();
    for (int attempt = 0; attempt < 2; ++attempt) {
      std::string pattern = parent / "simsurf-running-XXXXXX";
      if (::mkdtemp(pattern.data()) != nullptr) {
        path_ = pattern;
        return;
      }
      fs::create_directories(parent);
    }
    throw std::system_error(errno, std::generic_category(), "cannot make a folder in " + parent.string());
  }
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;
  ~RunFolder() {
    if (std::error_code ignored; !path_.empty() && ::rmdir(path_.c_str()) != 0)
      fs::remove_all(path_, ignored);
  }

  const Path& path() const { return path_; }

  /// Under a name that the same run would have again, so that retries leave one folder.
  Path keep(const std::string& name) {
    const Path kept = path_.parent_path() / name;
    std::error_code error;
    fs::remove_all(kept, error);
    fs::rename(path_, kept, error);
    Path result = error ? path_ : kept;
    path_.clear();
    return result;
  }

 private:
  Path path_;
};

class Executable : public Program {
 public:
  explicit Executable(const Options& options) : Program(options) {
    for (const Expression::Variable& input : domain_.variables()) names_.push_back(input.name);
    for (const char* name : {"seed", "replication", "run_length", "spec_folder"}) {
      if (std::count(names_.begin(), names_.end(), name) > 0)
        options.where("inputs").fail("the name '{}' is taken; rename this input", name);
      names_.emplace_back(name);
    }
    if (options.has("output")) output_ = inside_run(options.text("output"), options.where("output"));
    if (options.has("templates")) read_templates(options.value("templates"));
    for (std::size_t k = 1; k < words_.size(); ++k)
      arguments_.push_back(read_argument(words_[k], options.where("command")));
    for (Index j = 0; j < domain_.dimension(); ++j)
      if (!uses(j))
        options.where("inputs").fail(
            "the input '{0}' never reaches the program; put \"{{{0}}}\" in 'command' or in a template",
            names_[j]);
  }

  Strings warnings() const override {
    if (uses(std::find(names_.begin(), names_.end(), "seed") - names_.begin())) return {};
    return {"the program is not given {seed}, so its runs either repeat exactly or cannot be reproduced"};
  }

  Outcome replicate(Point x, const Replication& replication) const override {
    Strings values;
    for (Index j = 0; j < domain_.dimension(); ++j) values.push_back(domain_.inputs[j].text(x[j]));
    for (const FixedInput& input : domain_.fixed) values.push_back(input.text);
    values.insert(values.end(), {std::to_string(replication.seed()), std::to_string(replication.index),
                                 std::to_string(replication.run_length), folder_.string()});
    return with_retries(x, replication,
                        [&](Evidence& evidence) { return attempt(values, replication, evidence); });
  }

 private:
  struct File {
    Path name;
    Template content;
    fs::perms permissions;
  };

  void read_templates(const Value& given) {
    if (!given.is_map())
      given.where.fail("'templates' maps names to files, as in {{plant.in: plant.in.template}}");
    for (const Value& item : given.items) {
      const Path source = item.where.folder() / item.text;
      if (!item.is_scalar() || !fs::is_regular_file(source))
        item.where.fail("the template {} does not exist; check the path", source.string());
      if (fs::file_size(source) > kLargestTemplate)
        item.where.fail("the template {} is over 100 MB; let the program read it from {{spec_folder}}",
                        source.string());
      templates_.push_back({inside_run(item.key, item.where),
                            Template(read_bytes(source), names_, {source.string(), 1}),
                            fs::status(source).permissions() | fs::perms::owner_write});
      files_.depends.push_back(source);
    }
  }

  /// The run has a folder of its own, so a file beside the spec goes by its full path.
  Template read_argument(const std::string& word, const Location& where) const {
    const std::size_t start = word.starts_with("-") ? word.find('=') + 1 : 0;
    const Path name = Path(word.substr(start)).lexically_normal();
    const bool is_own = name == output_ || std::any_of(templates_.begin(), templates_.end(),
                                                       [&](const File& file) { return file.name == name; });
    std::error_code ignored;
    if (is_own || name.is_absolute() || !fs::is_regular_file(folder_ / name, ignored))
      return {word, names_, where};
    return {word.substr(0, start) + "{spec_folder}/" + name.string(), names_, where};
  }

  bool uses(Index name) const {
    return std::any_of(arguments_.begin(), arguments_.end(),
                       [&](const Template& t) { return t.uses(name); }) ||
           std::any_of(templates_.begin(), templates_.end(),
                       [&](const File& f) { return f.content.uses(name); });
  }

  Outcome attempt(const Strings& values, const Replication& replication, Evidence& evidence) const {
    RunFolder folder(replication.workspace);
    for (const File& file : templates_) {
      const Path path = folder.path() / file.name;
      if (file.name.has_parent_path()) fs::create_directories(path.parent_path());
      write_file(path, file.content.fill(values));
      fs::permissions(path, file.permissions);
    }
    Strings arguments;
    for (const Template& argument : arguments_) arguments.push_back(argument.fill(values));
    std::optional<ChildProcess> child;
    try {
      child.emplace(program_, arguments, folder.path());
      child->close_input();
      if (!child->await_end(timeout_)) throw Timeout("it did not end within the timeout of {} s", timeout_);
      child->await_own_signal();
      if (!child->succeeded()) throw WorkError("{}", child->describe_end());
      return read_last_answer(output_.empty() ? child->output() : end_of_file(folder.path() / output_),
                              expected_);
    } catch (const WorkError&) {
      if (child) {
        evidence.errors = child->errors();
        write_file(folder.path() / "simsurf-stdout.txt", child->output());
        write_file(folder.path() / "simsurf-stderr.txt", child->errors());
      }
      child.reset();
      evidence.detail = fmt::format("arguments: {}\n  ", join(arguments, " "));
      evidence.kept = folder.keep("simsurf-failed-" + digest(join(values)).substr(0, 12));
      throw;
    }
  }

  Strings names_;  // of the placeholders
  std::vector<Template> arguments_;
  std::vector<File> templates_;
  Path output_;
};

const Registration<Executable> executable_entry{
    {"executable", "Starts a program of yours for each run, with the inputs in its arguments or input files.",
     Program::options(
         "The program and its arguments, in which \"{NAME}\" is an input, seed, replication, run_length or "
         "spec_folder.",
         {Option::tree("templates", "{FILE: TEMPLATE, ...}: files to fill in, in the run's own folder."),
          Option::text("output", "",
                       "The file in that folder whose end is the answer (default: the standard output).")})}};

}  // namespace
}  // namespace simsurf::program
