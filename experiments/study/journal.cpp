#include <simsurf/experiments/study/journal.hpp>

namespace simsurf {

Journal::Journal(const StudySpec& spec, Laboratory& laboratory, Ledger& ledger, const std::string& subject)
    : laboratory_(laboratory), ledger_(ledger) {
  Archive identity;
  spec.domain.store(identity);
  identity.put("responses", spec.responses.archive());
  identity.put("subject", subject);
  identity.put("laboratory",
               fmt::format("{} {} {}", laboratory.key(), spec.run_length.length, spec.common_random_numbers));
  identity.put("points", spec.points);
  identity.put("replications", spec.replications);
  key_ = "journal/" + digest(identity.bytes());
}

std::vector<Archive> Journal::replay() {
  std::vector<Archive> states;
  for (; const std::optional<std::string> bytes = ledger_.read(key_, size_); ++size_) {
    const Archive record = Archive::from_bytes(*bytes);
    simulate({record.table("points"), record.integers("firsts"), record.integers("counts"),
              record.number("common") != 0});
    states.push_back(record.nested("state"));
  }
  return states;
}

void Journal::run(const Batch& batch) {
  laboratory_.check_stop();
  Archive record;
  record.put("points", batch.points);
  record.put("firsts", batch.firsts);
  record.put("counts", batch.counts);
  record.put("common", double(batch.common));
  record.put("state", batch.state);
  ledger_.write(key_, size_++, record.bytes(), Ledger::Kind::result);
  simulate(batch);
}

void Journal::simulate(const Batch& batch) {
  std::vector<RunRequest> requests;
  for (Index i = 0; i < batch.points.rows(); ++i)
    requests.push_back({laboratory_.add_point(batch.points.row(i)), batch.firsts.at(i),
                        batch.firsts.at(i) + batch.counts.at(i)});
  if (!requests.empty()) laboratory_.simulate(requests, batch.common);
}

}  // namespace simsurf
