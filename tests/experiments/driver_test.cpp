#include <simsurf/experiments/strategies/strategies.hpp>
#include <simsurf/experiments/study/inheritance.hpp>
#include <simsurf/experiments/study/session.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

const std::string kBowl = "simulator: {type: command, command: [cat], inputs: {a: [0, 1], b: [0, 1]}}\n";
const std::string kGoal = kBowl + "goal: {minimize: y, runs: 80}\n";

StudySpec study_of(const std::string& text, const Scratch& scratch, const Strings& overrides = {}) {
  return StudySpec::load(scratch.write("spec.yaml", text), overrides);
}

/// Stands in for the program: a bowl whose bottom is at (0.3, 0.6).
Chunk answered(Chunk chunk) {
  for (Index p = 0; p < std::ssize(chunk.parts); ++p) {
    const Chunk::Part& part = chunk.parts[p];
    chunk.results.spans.push_back({part.site, part.first.index, part.count});
    for (Index k = 0; k < part.count; ++k)
      chunk.results.runs.append(Outcome(square(chunk.points(p, 0) - 0.3) + square(chunk.points(p, 1) - 0.6) +
                                        0.01 * part.first.address.stream(part.first.index + k).normal()));
  }
  return chunk;
}

/// Answers the runs that are out in a random order, until the study is done or `most` are made.
std::vector<RunSpan> drive(Session& session, Index width, Stream order, Index most = kCountless) {
  Driver& driver = session.driver;
  std::vector<Chunk> out;
  std::vector<RunSpan> made;
  session.take_up();
  while (std::ssize(made) < most) {
    const Driver::Turn turn = driver.advance({width});
    if (turn == Driver::Turn::done) break;
    if (turn == Driver::Turn::stepped) continue;
    while (std::optional<Chunk> chunk = driver.board().ask(1)) out.push_back(std::move(*chunk));
    REQUIRE(!out.empty());
    const auto next = out.begin() + order.below(std::ssize(out));
    const Chunk chunk = answered(*next);
    out = [&] {
      std::vector<Chunk> rest;
      for (auto other = out.begin(); other != out.end(); ++other)
        if (other != next) rest.push_back(*other);
      return rest;
    }();
    made.insert(made.end(), chunk.results.spans.begin(), chunk.results.spans.end());
    driver.board().tell(chunk);
    driver.collect();
  }
  session.runs.flush();
  return made;
}

TEST_CASE("by default a search does not depend on the order of its results", "[experiments]") {
  const Scratch scratch;
  const StudySpec spec = study_of(kGoal, scratch);
  const StudyOptions options;
  Session one(spec, options), other(spec, options);
  drive(one, 0, stream(1));
  drive(other, 0, stream(2));
  CHECK(one.driver.log().points().values() == other.driver.log().points().values());
  CHECK(one.driver.log().spent() == 80);
}

TEST_CASE("a study that is dropped at any moment makes each run once, and finds the best point",
          "[experiments]") {
  const Index width = GENERATE(0, 8);
  const Scratch scratch;
  const StudySpec spec = study_of(kGoal, scratch);
  const StudyOptions options{.out = scratch / "out"};
  std::set<std::pair<Hash, Index>> made;
  for (Index life = 1; std::ssize(made) < 80; ++life) {
    Session session(spec, options);
    const std::vector<RunSpan> spans = drive(session, width, stream(life), 5 + life);
    REQUIRE(!spans.empty());
    for (const RunSpan& span : spans) REQUIRE(made.emplace(span.site, span.first).second);
  }
  Session session(spec, options);
  CHECK(drive(session, width, stream(0)).empty());
  const std::optional<Decision> decision = session.driver.conclude().back().decision;
  CHECK(largest_gap(decision.value_or(Decision()).x, std::vector{0.3, 0.6}) < 0.1);
}

TEST_CASE("refining spends its budget, with or without runs in flight", "[experiments]") {
  const Scratch scratch;
  const StudySpec spec = study_of(kBowl + "refine: {runs: 36}\n", scratch);
  const StudyOptions options;
  Session session(spec, options);
  CHECK(drive(session, GENERATE(0, 8), stream(1)).size() == 36);
  CHECK_THAT(session.driver.conclude().back().remarks.at(0), Contains("spent its 36 runs"));
}

TEST_CASE("a design asks only for the runs that the log lacks, and estimates see only whole prefixes",
          "[experiments]") {
  const Scratch scratch;
  const StudySpec spec = study_of(kBowl + "design: {type: sobol, points: 2}\nreplications: 5\n", scratch);
  RunLog log(spec);
  for (const Index i : {0, 1}) log.add_point(spec.points.row(i));
  log.add({0, 1, 4}, false, RunLog::Origin::inherited);
  const Batch batch = strategies_for(spec)[0]->next({log, log}, {}).batch;
  CHECK(batch.runs() == 7);
  CHECK(log.spent() == 0);

  Runs one;
  one.append(Outcome(7));
  for (const Index replication : {1, 3}) log.record({0, replication, 1, one, 0, false});
  CHECK(log.finished() == 2);
  CHECK(log.prefixes().size() == 1);
  CHECK(log.pending_points().rows() == 1);
}

TEST_CASE("a journal reads back the branch that leads to its last step", "[experiments]") {
  const Scratch scratch;
  Store store(scratch / "out", Store::Mode::create);
  const Domain domain = Domain::cube(1);
  Journal journal(store, "model", "question", domain);
  for (const double x : {0.1, 0.2, 0.3, 0.4}) {
    if (x == 0.4) journal.branch_after(1);
    Batch batch(1);
    batch.add(std::vector{x}, 0, 2);
    journal.append({batch});
  }
  const std::vector<Journal::Entry> entries = Journal(store, "model", "question", domain).read();
  REQUIRE(entries.size() == 2);
  CHECK(entries[1].batch.points(0, 0) == 0.4);
  CHECK(Journal(store, "model", "another", domain).read().empty());
  CHECK(Journal::all_asked(store, "model").at(0).points.rows() == 4);
}

TEST_CASE("stored points are translated by the names of their inputs and levels", "[experiments]") {
  const Domain old{{{"a", 0, 2}, Input::categorical("rule", {"fifo", "lifo", "edd"})}, {{"c", "0.5"}}};
  const Domain now{{Input::categorical("rule", {"edd", "fifo"}), {"c", 0, 1}, {"a", 0, 1}}};
  const Table points = translated({old, Table(2, {0.25, 0, 1.5, 0, 0.75, 1, 1, 2})}, now);
  CHECK(points.values() == std::vector<double>{1, 0.5, 0.25, 0, 0.5, 1});
}

}  // namespace
}  // namespace simsurf::test
