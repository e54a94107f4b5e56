#include <algorithm>
#include <cstring>

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>

#include <simsurf/experiments/runs/store.hpp>

namespace simsurf {
namespace {

constexpr int kApplicationId = 0x53535246;  // "SSRF"
/// A larger store is checked only record by record, as it is read.
constexpr double kLargestFullCheck = 256e6;

// The size stands before the value, so that it can be summed without reading that.
constexpr const char* kSchema = R"(
  CREATE TABLE records(key TEXT NOT NULL, part INTEGER NOT NULL, data_bytes INTEGER NOT NULL,
                       digest TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY(key, part));
)";

}  // namespace

class Store::Statement {
 public:
  template <class... Args>
  Statement(Store& store, const char* sql, const Args&... args) : store_(store), guard_(store.mutex_) {
    sqlite3_stmt* prepared = nullptr;
    store.check(sqlite3_prepare_v2(store.database_.get(), sql, -1, &prepared, nullptr));
    statement_.reset(prepared);
    (bind(args), ...);
  }

  bool step() {
    const int code = sqlite3_step(statement_.get());
    store_.check(code);
    return code == SQLITE_ROW;
  }

  Index integer(int column) const { return sqlite3_column_int64(statement_.get(), column); }
  std::string bytes(int column) const {
    const auto* start = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
    return {start, start + sqlite3_column_bytes(statement_.get(), column)};
  }

  /// For a row that starts with value, digest.
  std::string verified_value() const {
    std::string value = bytes(0);
    if (digest(value) != bytes(1)) store_.damaged("a record's checksum is wrong");
    return value;
  }

 private:
  void bind(Index value) { store_.check(sqlite3_bind_int64(statement_.get(), ++bound_, value)); }
  void bind(const std::string& text) {
    store_.check(sqlite3_bind_text(statement_.get(), ++bound_, text.c_str(), -1, SQLITE_STATIC));
  }
  void bind(std::string_view blob) {
    store_.check(sqlite3_bind_blob64(statement_.get(), ++bound_, blob.data(), blob.size(), SQLITE_STATIC));
  }

  Store& store_;
  std::lock_guard<std::recursive_mutex> guard_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
  int bound_ = 0;
};

Store::Store(const Path& folder, Mode mode, double disk_budget)
    : file_(std::filesystem::absolute(folder / "store.sqlite")),
      database_(nullptr, sqlite3_close),
      budget_(disk_budget) {
  if (mode == Mode::create)
    prepare_folder(folder);
  else if (!exists(file_))
    throw InputError("{} has no store.sqlite; give the output folder of a run", folder.string());
  // The kernel drops this lock however the process ends, so none is ever stale.
  lock_ = Descriptor(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw InputError("another simsurf run is using {}; wait for it to end, or choose another folder",
                     folder.string());
  sqlite3* opened = nullptr;
  const int code =
      sqlite3_open_v2(file_.c_str(), &opened, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
  database_.reset(opened);
  check(code);
  prepare();
}

Store::~Store() = default;

void Store::prepare() {
  const auto number = [&](const char* sql) {
    Statement query(*this, sql);
    return query.step() ? query.integer(0) : 0;
  };
  // An exclusive log needs no shared memory, and so works on network file systems.
  execute("PRAGMA locking_mode = EXCLUSIVE");
  const bool fresh = number("SELECT count(*) FROM sqlite_master") == 0;
  if (!fresh && number("PRAGMA application_id") != kApplicationId)
    throw InputError("{} is not a simsurf store; move it away, or choose another folder", file_.string());
  if (const Index format = number("PRAGMA user_version"); format > kStoreFormat)
    throw InputError("{} has store format {}, newer than this program's {}; upgrade simsurf", file_.string(),
                     format, kStoreFormat);
  if (fresh) execute("PRAGMA synchronous = OFF");
  execute("PRAGMA journal_mode = WAL");
  // A power cut may then lose the last commits, but cannot damage the file.
  execute("PRAGMA synchronous = NORMAL");
  if (fresh)
    execute(fmt::format("BEGIN; {} PRAGMA application_id = {}; PRAGMA user_version = {}; COMMIT", kSchema,
                        kApplicationId, kStoreFormat)
                .c_str());
  if (double(file_size(file_)) < kLargestFullCheck) {
    Statement verdict(*this, "PRAGMA quick_check(1)");
    if (verdict.step() && verdict.bytes(0) != "ok") damaged(excerpt(verdict.bytes(0), 100));
  }
  count_data();
}

void Store::check(int code) const {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  const std::string cause = sqlite3_errmsg(database_.get());
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) damaged(cause);
  if (code == SQLITE_BUSY)
    throw InputError("another program is using {}; wait for it to end, or choose another folder",
                     file_.string());
  if (code == SQLITE_CANTOPEN || code == SQLITE_READONLY || code == SQLITE_PERM)
    throw InputError("cannot write to {} ({}); check its permissions, or choose another folder",
                     file_.string(), cause);
  throw WorkError(
      "cannot write to {} ({}); is the disk full? Finished work is safe: free some space and run the same "
      "command again",
      file_.string(), cause);
}

void Store::damaged(const std::string& cause) const {
  throw InputError(
      "{} is damaged ({}); restore it from a backup, or move it away to start afresh. The tables beside it "
      "are unchanged",
      file_.string(), cause);
}

void Store::execute(const char* sql) {
  const std::lock_guard guard(mutex_);
  check(sqlite3_exec(database_.get(), sql, nullptr, nullptr, nullptr));
}

void Store::count_data() {
  Statement total(*this, "SELECT total(data_bytes) FROM records");
  data_bytes_ = total.step() ? double(total.integer(0)) : 0;
}

std::optional<std::string> Store::read(const std::string& key, Index part) {
  Statement query(*this, "SELECT value, digest FROM records WHERE key = ? AND part = ?", key, part);
  return query.step() ? std::optional(query.verified_value()) : std::nullopt;
}

Strings Store::read_all(const std::string& key) {
  Strings values;
  for (Statement query(*this, "SELECT value, digest FROM records WHERE key = ? ORDER BY part", key);
       query.step();)
    values.push_back(query.verified_value());
  return values;
}

void Store::write(const std::string& key, Index part, const std::string& bytes, Kind kind) {
  const std::string checksum = digest(bytes);
  const Index counted = kind == Kind::data ? std::ssize(bytes) : 0;
  Statement insert(*this, "INSERT OR REPLACE INTO records VALUES(?, ?, ?, ?, ?)", key, part, counted,
                   checksum, std::string_view(bytes));
  insert.step();
  data_bytes_ += double(counted);
}

void Store::release(const std::string& key) {
  const std::lock_guard guard(mutex_);
  const auto erase = [&](const std::string& erased) {
    for (Statement gone(*this, "DELETE FROM records WHERE key = ? RETURNING data_bytes", erased);
         gone.step();)
      data_bytes_ -= double(gone.integer(0));
  };
  erase(key + "/unfinished");
  if (data_bytes_ <= budget_) return;
  erase(key);
  over_budget_ = true;
}

void Store::make_room(const Strings& wanted_prefixes) {
  if (data_bytes_ < 0.9 * budget_) return;
  Strings unwanted;
  for (Statement keys(*this, "SELECT DISTINCT key FROM records WHERE data_bytes > 0"); keys.step();) {
    const std::string key = keys.bytes(0);
    if (std::none_of(wanted_prefixes.begin(), wanted_prefixes.end(),
                     [&](const auto& prefix) { return key.starts_with(prefix); }))
      unwanted.push_back(key);
  }
  for (const std::string& key : unwanted) Statement(*this, "DELETE FROM records WHERE key = ?", key).step();
  count_data();
}

void Store::absorb(Store& other) {
  execute("BEGIN");
  for (Statement row(other,
                     "SELECT value, digest, key, part, data_bytes FROM records WHERE key != 'manifest'");
       row.step();)
    if (row.integer(4) == 0 || data_bytes_ + double(row.integer(4)) <= budget_)
      write(row.bytes(2), row.integer(3), row.verified_value(),
            row.integer(4) > 0 ? Kind::data : Kind::result);
  execute("COMMIT");
}

void Store::freeze() {
  mutex_.lock();
  database_.reset();
}

Manifest Store::manifest() {
  const std::optional<std::string> bytes = read("manifest", 0);
  if (!bytes) throw InputError("{} holds no run yet; run a spec into its folder first", file_.string());
  return Manifest::from_archive(Archive::from_bytes(*bytes));
}

void Store::set_manifest(const Manifest& manifest) {
  write("manifest", 0, manifest.archive().bytes(), Kind::result);
}

Results Store::results() {
  const std::lock_guard guard(mutex_);
  return Results::gather(manifest(),
                         [&](const std::string& key, Index macro_replication) -> std::optional<Score> {
                           const std::optional<std::string> bytes = read(key, macro_replication);
                           if (!bytes) return std::nullopt;
                           return Score::from_archive(Archive::from_bytes(*bytes));
                         });
}

}  // namespace simsurf
