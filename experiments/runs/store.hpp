#pragma once

#include <memory>
#include <mutex>

#include <simsurf/analysis/scoring/results.hpp>
#include <simsurf/experiments/runs/ledger.hpp>

struct sqlite3;

namespace simsurf {

inline constexpr int kStoreFormat = 2;

/// The SQLite database of an output folder. While it is open for writing, no other process can open it.
class Store : public Ledger {
 public:
  enum class Mode { create, existing, read_only };

  Store(const Path& folder, Mode mode, double disk_budget = kInfinity);
  ~Store() override;

  std::optional<std::string> read(const std::string& key, Index part) override;
  Strings read_all(const std::string& key) override;
  void write(const std::string& key, Index part, const std::string& bytes, Kind kind) override;
  void release(const std::string& key) override;

  Claim claim(const std::string& work) override;
  void settle(const std::string& work) override;

  /// Whether some process, on any machine, has the folder's store open for writing. Not for that process
  /// itself.
  static bool is_in_use(const Path& folder);
  /// The keys that start with this.
  Strings keys(const std::string& prefix);

  /// A value longer than this is stored in pieces. The default is well within SQLite's limit.
  void set_largest_piece(std::size_t bytes) { largest_piece_ = bytes; }

  Manifest manifest();
  void set_manifest(const Manifest& manifest);
  Results results();

  /// Once the budget is nearly spent, drops the data whose keys start with none of these.
  void make_room(const Strings& wanted_prefixes);
  /// Copies in the records that this store lacks.
  void absorb(Store& other);
  /// Closes the file and holds up every later call, for a process that is about to exit with threads running.
  void freeze();
  /// Whether some simulated data was not kept.
  bool over_budget() const { return over_budget_; }

 private:
  class Statement;
  std::string open_for_reading();
  void check_identity(bool fresh);
  Index number(const char* sql);
  /// The whole value of a row that starts with value, digest, part.
  std::string whole_value(const Statement& row, const std::string& key);
  void prepare();
  void check(int code) const;
  [[noreturn]] void damaged(const std::string& cause) const;
  void execute(const char* sql);
  void count_data();

  struct Copy;
  Path file_;
  std::unique_ptr<Copy> copy_;
  std::size_t largest_piece_ = 256'000'000;
  std::map<std::string, Claim> claims_;
  Descriptor lock_, reader_lock_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
  std::recursive_mutex mutex_;
  double budget_;
  double data_bytes_ = 0;
  bool over_budget_ = false;
};

}  // namespace simsurf
