#include <simsurf/experiments/study/journal.hpp>

namespace simsurf {
namespace {

constexpr Index kOrigins = 3;

std::string index_of(const std::string& model) { return "questions/" + model; }

Journal::Entry entry_in(const Archive& record, Index dimension) {
  return {Batch::from_archive(record, dimension),
          RunLog::Origin(stored_index(record.number("origin"), 0, kOrigins)),
          record.integer("strategy") - 1,
          record.nested("state"),
          record.integer("failures"),
          record.integer("budget"),
          record.number("finished") != 0};
}

}  // namespace

Journal::Journal(Ledger& ledger, const std::string& model, const std::string& question, const Domain& domain)
    : ledger_(ledger),
      index_key_(index_of(model)),
      key_("steps/" + digest(model + question)),
      domain_(domain) {}

std::vector<Journal::Entry> Journal::read() {
  const Strings records = ledger_.read_all(key_);
  parts_ = std::ssize(records);
  std::vector<Entry> entries;
  chain_.clear();
  for (Index part = parts_; part > 0;) {
    const Archive record = Archive::from_bytes(records[part - 1]);
    entries.push_back(entry_in(record, domain_.dimension()));
    chain_.push_back(part);
    part = stored_index(record.number("follows"), 0, part);
  }
  std::ranges::reverse(entries);
  std::ranges::reverse(chain_);
  return entries;
}

void Journal::append(const Entry& entry) {
  if (parts_ == 0) {
    Archive heading;
    heading.put("key", key_);
    if (domain_.dimension() > 0) domain_.store(heading);
    ledger_.write(index_key_, Index(hash_of(key_)[0] >> 12), heading.bytes(), Ledger::Kind::result);
  }
  Archive record;
  entry.batch.store(record);
  record.put("origin", double(entry.origin));
  record.put("strategy", double(entry.strategy + 1));
  record.put("state", entry.state);
  record.put("failures", double(entry.failures));
  record.put("budget", double(entry.budget));
  record.put("finished", double(entry.finished));
  record.put("follows", double(chain_.empty() ? 0 : chain_.back()));
  ledger_.write(key_, parts_ + 1, record.bytes(), Ledger::Kind::result);
  chain_.push_back(++parts_);
}

bool Journal::has_any(Ledger& ledger, const std::string& model) {
  return !ledger.read_all(index_of(model)).empty();
}

std::vector<Journal::Asked> Journal::all_asked(Ledger& ledger, const std::string& model) {
  std::vector<Asked> all;
  for (const std::string& bytes : ledger.read_all(index_of(model))) {
    const Archive heading = Archive::from_bytes(bytes);
    if (!heading.has("inputs")) continue;
    const Domain domain = Domain::from_archive(heading);
    PointGroups points(domain.dimension(), 0);
    for (const std::string& record : ledger.read_all(heading.text("key"))) {
      const Batch batch = Batch::from_archive(Archive::from_bytes(record), domain.dimension());
      for (Index i = 0; i < batch.requests(); ++i) points.group_of(batch.points.row(i));
    }
    all.push_back({domain, points.take_points()});
  }
  return all;
}

}  // namespace simsurf
