#include <algorithm>
#include <cstring>

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <unistd.h>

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

/// In place of the digest of a value that goes on in further records; their number and the digest follow.
constexpr std::string_view kSplit = "split ";

/// The bytes of a database that SQLite's readers share and its writer holds alone, by its file format. Unlike
/// a lock on the folder, one on these is seen by every client of a network file system.
struct flock reading_lock() {
  constexpr off_t kFirstSharedByte = 0x40000002, kSharedBytes = 510;
  return {.l_type = F_RDLCK,
          .l_whence = SEEK_SET,
          .l_start = kFirstSharedByte,
          .l_len = kSharedBytes,
          .l_pid = 0};
}

[[noreturn]] void refuse_busy_folder(const Path& folder) {
  throw InputError("another simsurf run is using {}; wait for it to end, or choose another folder",
                   folder.string());
}

std::string pieces_key(const std::string& key, Index part) { return fmt::format("{}/pieces/{}", key, part); }

}  // namespace

/// A temporary folder for a store that must be recovered, where the original cannot be written.
struct Store::Copy {
  Copy() {
    std::string pattern = std::filesystem::temp_directory_path() / "simsurf-store-XXXXXX";
    if (::mkdtemp(pattern.data()) == nullptr)
      throw WorkError("cannot make {}; set TMPDIR to a folder with room", pattern);
    folder = pattern;
  }
  Copy(const Copy&) = delete;
  Copy& operator=(const Copy&) = delete;
  ~Copy() {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  Path folder;
};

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
  if (::flock(lock_.get(), (mode == Mode::read_only ? LOCK_SH : LOCK_EX) | LOCK_NB) != 0 &&
      errno == EWOULDBLOCK)
    refuse_busy_folder(folder);
  if (struct flock range = reading_lock(); mode == Mode::read_only) {
    reader_lock_ = Descriptor(::open(file_.c_str(), O_RDONLY | O_CLOEXEC));
    if (::fcntl(reader_lock_.get(), F_OFD_SETLK, &range) != 0 && (errno == EAGAIN || errno == EACCES))
      refuse_busy_folder(folder);
  }
  sqlite3* opened = nullptr;
  const std::string name = mode == Mode::read_only ? open_for_reading() : file_.string();
  const int access = mode == Mode::read_only && !copy_ ? SQLITE_OPEN_READONLY | SQLITE_OPEN_URI
                                                       : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
  const int code = sqlite3_open_v2(name.c_str(), &opened, access, nullptr);
  database_.reset(opened);
  check(code);
  // An exclusive log needs no shared memory, and so works on network file systems.
  execute("PRAGMA locking_mode = EXCLUSIVE");
  if (mode == Mode::read_only)
    check_identity(false);
  else
    prepare();
}

Store::~Store() = default;

bool Store::is_in_use(const Path& folder) {
  const Descriptor file(::open((folder / "store.sqlite").c_str(), O_RDONLY | O_CLOEXEC));
  struct flock range = reading_lock();
  return ::fcntl(file.get(), F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

Strings Store::keys(const std::string& prefix) {
  Strings found;
  const std::string end = prefix + "~";
  for (Statement query(
           *this, "SELECT DISTINCT key FROM records WHERE key BETWEEN ? AND ? AND key NOT LIKE '%/pieces/%'",
           prefix, end);
       query.step();)
    found.push_back(query.bytes(0));
  return found;
}

std::string Store::open_for_reading() {
  if (::access(file_.c_str(), R_OK) != 0)
    throw InputError("cannot read {}; check its permissions", file_.string());
  // After a kill the latest work is in the log, which SQLite can read only where it can write.
  const Path log = file_.string() + "-wal";
  if (exists(log) && file_size(log) > 0) {
    copy_ = std::make_unique<Copy>();
    for (const Path& file : {file_, log}) {
      copy_file(file, copy_->folder / file.filename());
      permissions(copy_->folder / file.filename(), std::filesystem::perms::owner_all);
    }
    return copy_->folder / file_.filename();
  }
  std::string address = "file:";
  for (const unsigned char c : file_.string()) address += c == '/' ? "/" : fmt::format("%{:02X}", c);
  return address + "?immutable=1";
}

Index Store::number(const char* sql) {
  Statement query(*this, sql);
  return query.step() ? query.integer(0) : 0;
}

void Store::check_identity(bool fresh) {
  if (!fresh && number("PRAGMA application_id") != kApplicationId)
    throw InputError("{} is not a simsurf store; move it away, or choose another folder", file_.string());
  if (const Index format = number("PRAGMA user_version"); format > kStoreFormat)
    throw InputError("{} has store format {}, newer than this program's {}; upgrade simsurf", file_.string(),
                     format, kStoreFormat);
}

void Store::prepare() {
  const bool fresh = number("SELECT count(*) FROM sqlite_master") == 0;
  check_identity(fresh);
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
  // Format 2 only adds kinds of record.
  if (number("PRAGMA user_version") < kStoreFormat)
    execute(fmt::format("PRAGMA user_version = {}", kStoreFormat).c_str());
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

std::string Store::whole_value(const Statement& row, const std::string& key) {
  std::string value = row.bytes(0), checksum = row.bytes(1);
  if (checksum.starts_with(kSplit)) {
    const Strings words = split(checksum, ' ');
    for (Index piece = 1; double(piece) < parse_number(words.at(1)).value_or(0); ++piece)
      value += read(pieces_key(key, row.integer(2)), piece).value_or("");
    checksum = words.back();
  }
  if (digest(value) != checksum) damaged("a record's checksum is wrong");
  return value;
}

std::optional<std::string> Store::read(const std::string& key, Index part) {
  Statement query(*this, "SELECT value, digest, part FROM records WHERE key = ? AND part = ?", key, part);
  return query.step() ? std::optional(whole_value(query, key)) : std::nullopt;
}

Strings Store::read_all(const std::string& key) {
  Strings values;
  for (Statement query(*this, "SELECT value, digest, part FROM records WHERE key = ? ORDER BY part", key);
       query.step();)
    values.push_back(whole_value(query, key));
  return values;
}

void Store::write(const std::string& key, Index part, const std::string& bytes, Kind kind) {
  const auto insert = [&](const std::string& name, Index number, std::string_view value,
                          const std::string& checksum) {
    const Index counted = kind == Kind::data ? std::ssize(value) : 0;
    Statement statement(*this, "INSERT OR REPLACE INTO records VALUES(?, ?, ?, ?, ?)", name, number, counted,
                        checksum, value);
    statement.step();
    data_bytes_ += double(counted);
  };
  // The first piece goes in last, so that a record is never seen without the rest.
  const std::size_t pieces = (bytes.size() + largest_piece_ - 1) / largest_piece_;
  for (std::size_t k = 1; k < pieces; ++k) {
    const std::string_view piece = std::string_view(bytes).substr(k * largest_piece_, largest_piece_);
    insert(pieces_key(key, part), Index(k), piece, digest(piece));
  }
  insert(key, part, std::string_view(bytes).substr(0, largest_piece_),
         (pieces > 1 ? fmt::format("{}{} ", kSplit, pieces) : "") + digest(bytes));
}

Ledger::Claim Store::claim(const std::string& work) {
  const std::lock_guard guard(mutex_);
  const auto [entry, added] = claims_.emplace(work, Claim::taken);
  return added ? Claim::yours : entry->second;
}

void Store::settle(const std::string& work) {
  const std::lock_guard guard(mutex_);
  claims_[work] = Claim::settled;
}

void Store::release(const std::string& key) {
  const std::lock_guard guard(mutex_);
  const auto erase = [&](const std::string& erased) {
    const std::string which =
        " FROM records WHERE (key = ?1 OR key BETWEEN ?1 || '/pieces/' AND ?1 || '/pieces0') "
        "AND data_bytes > 0";
    // DELETE ... RETURNING would do both, but the SQLite of many clusters is too old for it.
    for (Statement gone(*this, ("SELECT data_bytes" + which).c_str(), erased); gone.step();)
      data_bytes_ -= double(gone.integer(0));
    Statement(*this, ("DELETE" + which).c_str(), erased).step();
  };
  erase(key + "/unfinished");
  erase(key + "/started");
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
                     "SELECT value, digest, part, key, data_bytes FROM records "
                     "WHERE key NOT IN ('manifest', 'versions') AND key NOT LIKE '%/pieces/%'");
       row.step();)
    if (row.integer(4) == 0 || data_bytes_ + double(row.integer(4)) <= budget_)
      write(row.bytes(3), row.integer(2), other.whole_value(row, row.bytes(3)),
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
  // A launcher gives an interrupted run only a second, too little to ask for every score that is still to
  // come.
  std::map<std::string, Index> last_parts;
  return Results::gather(
      manifest(), [&](const std::string& key, Index macro_replication) -> std::optional<Score> {
        const auto [last, is_new] = last_parts.try_emplace(key, -1);
        if (is_new)
          if (Statement query(*this, "SELECT part FROM records WHERE key = ? ORDER BY part DESC LIMIT 1",
                              key);
              query.step())
            last->second = query.integer(0);
        const std::optional<std::string> bytes =
            macro_replication <= last->second ? read(key, macro_replication) : std::nullopt;
        if (!bytes) return std::nullopt;
        return Score::from_archive(Archive::from_bytes(*bytes));
      });
}

}  // namespace simsurf
