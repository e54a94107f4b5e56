#pragma once

#include <set>

#include <simsurf/experiments/runs/mentions.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// Each file's digest, by its name within the model's folder, or by its full path.
using Snapshot = std::map<std::string, std::string>;

/// Watches the files of a model: the program, what its command and `depends` name, and everything in the
/// spec's folder but outputs and what is ignored.
class Watch {
 public:
  /// `outputs` are the names that the model is known to write. `passed_over` are files that belong to the
  /// spec rather than the model, such as a design.
  Watch(ModelFiles files, std::set<std::string> outputs, std::vector<Path> passed_over);

  Snapshot snapshot() const;
  const std::set<std::string>& outputs() const { return outputs_; }
  /// "12 files: model.py, data/rates.csv, ...".
  std::string describe() const;

  /// What differs from an earlier snapshot, such as "model.py changed". A file that is new counts only if
  /// it is under `depends`, or a script names it.
  Strings changes_since(const Snapshot& earlier) const;
  /// What has been edited since this watch began. A file that is not code, and that appears, grows at its
  /// end, or changes with the very first run, is the model's own output, and is watched no more,
  /// unless the scripts only read it.
  Strings edits();
  /// The edits since the last call that `edits` passed over, since no script can reach those files.
  Snapshot take_harmless_edits() { return std::exchange(harmless_, {}); }

 private:
  struct Stamp {
    std::int64_t size = -1, modified = 0, changed = 0;
    bool operator==(const Stamp&) const = default;
  };
  struct File {
    Path path;
    bool declared = false;  // under `depends`
    bool code = false;
    Stamp stamp{};
    std::string digest{};
  };

  static Stamp stamp_of(const Path& path);
  static std::string digest_of(const Path& path, const Stamp& stamp);
  std::string name_of(const Path& path) const;
  bool is_ignored(const std::string& name) const;
  Mentions mentions_of(const std::string& name) const;
  bool is_named_by_code(const Path& path) const;
  std::map<std::string, File> find_files();
  void walk(const Path& top, bool declared, std::map<std::string, File>& found);

  ModelFiles model_;
  std::set<std::string> outputs_;
  std::vector<Path> passed_over_;
  std::map<std::string, File> files_;
  std::map<Path, Stamp> folders_;
  Snapshot harmless_;
  bool first_look_ = true, cut_short_ = false;
};

}  // namespace simsurf
