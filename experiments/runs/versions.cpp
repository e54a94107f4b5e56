#include <algorithm>

#include <simsurf/core/system/notices.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/spec/plugins.hpp>

namespace simsurf {
namespace {

using Version = ModelHistory::Version;

/// Entries of a snapshot that are not watched files start with a bracket.
constexpr const char* kDoubtful = "(doubtful)";
bool is_file(const Snapshot::value_type& entry) { return !entry.first.starts_with('('); }

/// A plug-in is in memory, so only the state in which it was loaded matters.
Snapshot loaded_parts(const Component<Simulator>& simulator) {
  Snapshot parts;
  for (const auto& [file, digest] : plugins_named(simulator.resolved()))
    parts["(the plug-in " + file + ")"] = digest;
  if (!simulator->files() && !simulator->fingerprint().empty())
    parts["(what the simulator reads)"] = simulator->fingerprint();
  return parts;
}

Strings changes(const Version& version, const Watch& watch, const Snapshot& loaded) {
  Snapshot files = version.files;
  std::erase_if(files, std::not_fn(is_file));
  Strings found = watch.changes_since(files);
  for (const auto& [name, digest] : loaded)
    if (!version.files.contains(name) || version.files.at(name) != digest)
      found.push_back(name.substr(1, name.size() - 2) + " changed");
  return found;
}

std::string held_key(const std::string& version) { return "held/" + digest(version); }

}  // namespace

std::string essential_settings(const Component<Simulator>& simulator) {
  Value settings = simulator.resolved();
  for (const std::string& name : simulator->neutral_options()) settings.erase(name);
  return settings.yaml();
}

std::string first_version(const Component<Simulator>& simulator) {
  return plugin_digests(simulator.resolved()) + " " + simulator->fingerprint();
}

ModelHistory ModelHistory::load(Ledger& ledger) {
  const std::optional<std::string> bytes = ledger.read("versions", 0);
  if (!bytes) return {};
  const Archive archive = Archive::from_bytes(*bytes);
  const Strings outputs = archive.texts("outputs");
  ModelHistory history{{}, {outputs.begin(), outputs.end()}};
  for (const Archive& part : archive.list("versions")) {
    Version& version = history.versions.emplace_back(
        Version{part.text("model"), part.text("name"), part.text("before"), {}});
    const Strings files = part.texts("files");
    for (std::size_t k = 0; k + 1 < files.size(); k += 2) version.files[files[k]] = files[k + 1];
  }
  return history;
}

void ModelHistory::save(Ledger& ledger) const {
  std::vector<Archive> parts;
  for (const Version& version : versions) {
    Strings files;
    for (const auto& [name, digest] : version.files) files.insert(files.end(), {name, digest});
    Archive& part = parts.emplace_back();
    part.put("model", version.model);
    part.put("name", version.name);
    part.put("before", version.before);
    part.put("files", files);
  }
  Archive archive;
  archive.put("versions", parts);
  archive.put("outputs", Strings(outputs.begin(), outputs.end()));
  ledger.write("versions", 0, archive.bytes(), Ledger::Kind::result);
}

Strings ModelHistory::absorb(const ModelHistory& other) {
  outputs.insert(other.outputs.begin(), other.outputs.end());
  const auto differences = [&](const Version& a, const Version& b) {
    Strings names;
    for (const auto& [name, digest] : a.files)
      if (name == kDoubtful ||
          (b.files.contains(name) && b.files.at(name) != digest && !outputs.contains(name)))
        names.push_back(name);
    return names;
  };
  // After an accepted edit several states have one name, and any two that agree will do.
  std::map<std::pair<std::string, std::string>, Strings> least;
  for (const Version& theirs : other.versions)
    for (const Version& own : versions) {
      if (own.model != theirs.model || own.name != theirs.name) continue;
      const auto entry = least.try_emplace({own.model, own.name}, differences(theirs, own)).first;
      if (!entry->second.empty()) entry->second = differences(theirs, own);
    }
  for (const auto& entry : least)
    if (!entry.second.empty()) return entry.second;
  for (const Version& theirs : other.versions)
    if (std::none_of(versions.begin(), versions.end(), [&](const Version& own) {
          return own.name == theirs.name && own.files == theirs.files;
        }))
      versions.push_back(theirs);
  return {};
}

VersionGuard::VersionGuard(Ledger& ledger, bool accepts_changes, bool quiet)
    : ledger_(ledger),
      accepts_changes_(accepts_changes),
      quiet_(quiet),
      history_(ModelHistory::load(ledger)) {}

Version VersionGuard::choose_version(const Component<Simulator>& simulator, const std::string& model,
                                     const Watch& watch) {
  const Snapshot loaded = loaded_parts(simulator);
  std::vector<Version>& known = history_.versions;
  const auto is_usable = [&](const Version& version) {
    return version.model == model && !version.files.contains(kDoubtful);
  };
  const auto same = std::find_if(known.rbegin(), known.rend(), [&](const Version& version) {
    return is_usable(version) && changes(version, watch, loaded).empty();
  });
  if (same != known.rend()) {
    Version version = *same;
    known.erase(std::next(same).base());
    return version;
  }
  Version version{model, first_version(simulator), "", watch.snapshot()};
  version.files.insert(loaded.begin(), loaded.end());
  // Equal edits get equal names, so that shards still agree.
  std::string edits;
  if (const auto last = std::find_if(known.rbegin(), known.rend(), is_usable); last != known.rend()) {
    version.before = last->name;
    const Strings changed = changes(*last, watch, loaded);
    for (const auto& [name, digest] : version.files)
      if (std::count(changed.begin(), changed.end(), name + " changed") > 0) edits += digest;
    if (accepts_changes_)
      notify(fmt::format("note: since the stored runs were made, {}.", excerpt(join(changed), 300)));
    else
      notify(fmt::format(
          "note: since the stored runs were made, {}. They are kept, but not used. If no result can "
          "differ, add --accept-changes to use them.",
          excerpt(join(changed), 300)));
  }
  while (std::any_of(known.begin(), known.end(), [&](const Version& other) {
    return other.model == model && other.name == version.name;
  }))
    version.name = digest(version.name + edits);
  return version;
}

void VersionGuard::accept(Version& version) {
  version.name = std::exchange(version.before, "");
  for (const std::string& bytes : ledger_.read_all(held_key(version.name))) {
    const Archive held = Archive::from_bytes(bytes);
    ledger_.write(held.text("key"), held.integer("part"), held.text("value"), Kind::result);
  }
  notify("note: the change is accepted, and the earlier runs are used.");
}

std::string VersionGuard::version_of(const Component<Simulator>& simulator,
                                     const std::vector<Path>& passed_over) {
  const std::optional<ModelFiles> files = simulator->files();
  if (!files && loaded_parts(simulator).empty()) return first_version(simulator);
  const std::string model = digest(essential_settings(simulator));
  if (in_use_.contains(model)) return in_use_[model];

  const Watch& watch = watches_.emplace_back(files.value_or(ModelFiles()), history_.outputs, passed_over);
  if (files && !quiet_ && watches_.size() == 1) notify("Watching " + watch.describe());
  Version version = choose_version(simulator, model, watch);
  if (accepts_changes_ && !version.before.empty()) accept(version);
  history_.versions.push_back(version);
  history_.save(ledger_);
  return in_use_[model] = version.name;
}

void VersionGuard::pass_over(const std::string& name, const std::string& content) {
  for (Version& version : history_.versions)
    if (in_use_.contains(version.model) && in_use_[version.model] == version.name &&
        version.files.contains(name))
      version.files[name] = content;
  history_.save(ledger_);
  if (passed_over_.insert(name).second)
    notify(fmt::format(
        "warning: {} changed during the study. No script names it, so the study goes on. If the model does "
        "read it, list it under the simulator's 'depends', and start again in another folder.",
        name));
}

void VersionGuard::check() {
  const std::lock_guard guard(mutex_);
  const std::size_t known = history_.outputs.size();
  Strings edited;
  for (Watch& watch : watches_) {
    if (Strings own = watch.edits(); !own.empty()) edited = std::move(own);
    for (const auto& [name, content] : watch.take_harmless_edits()) pass_over(name, content);
    for (const std::string& name : watch.outputs())
      if (history_.outputs.insert(name).second && !quiet_ && history_.outputs.size() <= 3)
        notify(fmt::format(
            "note: {} was written while the model ran, so it is taken as output, and not watched.", name));
  }
  if (history_.outputs.size() > known) history_.save(ledger_);
  if (!edited.empty())
    throw WorkError(
        "{} changed during the run, so the runs since then are not used. The same command starts afresh with "
        "the new model; if no result can differ, add --accept-changes. A file that is no part of the model "
        "belongs under the simulator's 'ignore'",
        excerpt(join(edited), 300));
}

void VersionGuard::note_outputs() {
  try {
    check();
  } catch (const WorkError&) {
    // The next run in this store will see the edit.
  }
}

void VersionGuard::write(const std::string& key, Index part, const std::string& bytes, Kind kind) {
  try {
    if (key.starts_with(kRunsPrefix)) check();
  } catch (const WorkError&) {
    // They may have cost hours, and the edit may be harmless.
    Archive held;
    held.put("key", key);
    held.put("part", double(part));
    held.put("value", bytes);
    for (const auto& entry : in_use_) ledger_.write(held_key(entry.second), part, held.bytes(), Kind::result);
    throw;
  }
  ledger_.write(key, part, bytes, kind);
}

void VersionGuard::distrusting(const std::function<void()>& work) {
  try {
    work();
  } catch (const DoubtfulRuns&) {
    for (Version& version : history_.versions)
      if (in_use_.contains(version.model) && in_use_[version.model] == version.name)
        version.files[kDoubtful] = "";
    history_.save(ledger_);
    throw;
  }
}

}  // namespace simsurf
