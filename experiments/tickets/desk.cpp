#include <algorithm>

#include <simsurf/experiments/spec/portable.hpp>
#include <simsurf/experiments/study/run_tables.hpp>
#include <simsurf/experiments/study/status.hpp>
#include <simsurf/experiments/study/study_files.hpp>
#include <simsurf/experiments/tickets/desk.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf {
namespace {

/// Holds how many tickets were last asked for, which is the size of the step that follows a `tell`.
constexpr const char* kDeskWidthKey = "ticket width";
constexpr Index kAllWantedRuns = Index{1} << 50, kRunsInDeskStatus = 50;
/// A spreadsheet saves a number again with ten digits or more.
constexpr double kResavedTolerance = 1e-9;

const StudySpec& fit_for_tickets(const StudySpec& spec) {
  if (spec.run_length.rule != RunLength::Rule::fixed)
    throw InputError("a ticket has no run length of its own; remove 'run_length.rule' and 'run_length.rsd'");
  Strings names = spec.domain.names();
  for (const FixedInput& input : spec.domain.fixed) names.push_back(input.name);
  names.insert(names.end(), spec.each_run.names().begin(), spec.each_run.names().end());
  for (const std::string& name : names)
    if (fold_name(name) == "ticket" || fold_name(name) == "seed")
      throw InputError("the tickets have a column '{}' of their own; give yours another name", name);
  return spec;
}

bool has_answer_to(const StudySpec& spec, const Path& out) {
  return !exists(StudyStatus::file_in(out)) && exists(out / "report.html") &&
         exists(out / "resolved-spec.yaml") &&
         read_bytes(out / "resolved-spec.yaml") == spec_as_kept_in(spec.text, out);
}

/// Whether `shown` could be `value`, as a spreadsheet shows it or an instrument is set.
bool is_rounding_of(double shown, double value) {
  constexpr int kMostDigits = 17;
  const auto with_digits = [](double x, int digits) {
    return parse_number(fmt::format("{:.{}e}", x, digits - 1));
  };
  int digits = 1;
  while (digits < kMostDigits && with_digits(shown, digits) != shown) ++digits;
  const double last_place =
      shown == 0 ? 1 : std::pow(10.0, std::floor(std::log10(std::abs(shown))) + 1 - digits);
  return std::abs(shown - value) <= last_place / 2 + kResavedTolerance * std::abs(value);
}

/// What a reply or the store says of a run: its responses, or none if it failed.
using Told = std::vector<double>;

bool is_told_alike(const Told& one, const Told& other) {
  return std::ranges::equal(one, other, [](double a, double b) {
    return (std::isnan(a) && std::isnan(b)) || std::abs(a - b) <= kResavedTolerance * std::abs(a);
  });
}

std::string describe_told(const Told& told, const Strings& responses) {
  Strings parts;
  for (std::size_t k = 0; k < told.size(); ++k)
    parts.push_back(fmt::format("{} = {}", responses[k], std::isnan(told[k]) ? "NA" : exact_text(told[k])));
  return told.empty() ? "failed" : join(parts);
}

std::optional<Told> stored_result(const ModelRuns& runs, const Ticket& ticket) {
  const std::vector<RunBook::Found> found =
      runs.find(ticket.site, ticket.replication, ticket.replication + 1);
  if (found.empty()) return std::nullopt;
  return runs.stored().causes.contains(found[0].row) ? Told()
                                                     : Table(runs.stored().values.row(found[0].row)).values();
}

void append_told(Chunk& chunk, const Ticket& ticket, const TicketReply& reply) {
  Runs run(chunk.results.runs.values.columns());
  if (reply.kind == TicketReply::Kind::failed) {
    run.append_failure(reply.cause.empty() ? "it was told as failed" : reply.cause);
  } else {
    run.values.append(reply.responses);
    std::vector<double> items;
    for (const auto& [name, value] : reply.items) {
      run.undeclared_names.push_back(name);
      items.push_back(value);
    }
    if (!items.empty()) run.undeclared = Table(Point(items));
  }
  chunk.results.append({{{ticket.site, ticket.replication, 1}}, std::move(run)});
}

}  // namespace

Desk::Desk(StudySpec spec, StudyOptions options)
    : spec_(std::move(spec)),
      options_(std::move(options)),
      reopens_(std::exchange(options_.retry_failed, false)),
      session_(fit_for_tickets(spec_), options_),
      book_(session_.guard),
      was_concluded_(has_answer_to(spec_, options_.out)) {}

StudySpec Desk::spec_in(const Path& out) {
  if (!exists(out / "resolved-spec.yaml") || !exists(out / "store.sqlite"))
    throw InputError("{} has no tickets; give the folder that `simsurf ask` had as --out", out.string());
  return StudySpec::load(out / "resolved-spec.yaml");
}

void Desk::take_up() {
  std::vector<RunSpan> failures;
  for (Index number = 1; number <= book_.size() && reopens_; ++number)
    if (const Ticket& ticket = book_.at(number);
        ticket.model == session_.runs.key() && stored_result(session_.runs, ticket) == Told()) {
      failures.push_back({ticket.site, ticket.replication, 1});
      book_.set_given_back(number, true);
    }
  if (!failures.empty()) session_.runs.excuse(failures);
  session_.take_up();
}

void Desk::advance(Index width) {
  Driver::Turn turn = Driver::Turn::stepped;
  while (turn == Driver::Turn::stepped) {
    const RunLog& log = session_.driver.log();
    if (log.size() > 0 && log.count(RunLog::State::failed) == log.size())
      throw WorkError(
          "every ticket so far has failed; mend the cause, and `ask` with --retry-failed opens them again");
    turn = session_.driver.advance({width});
  }
  is_done_ = turn == Driver::Turn::done;
}

std::vector<Desk::Wanted> Desk::wanted_runs() {
  RunBoard& board = session_.driver.board();
  waiting_ = board.ask(kAllWantedRuns).value_or(Chunk());
  if (!waiting_.parts.empty()) board.tell(waiting_);
  std::vector<Wanted> wanted;
  std::set<std::pair<Hash, Index>> seen;
  for (Index p = 0; p < std::ssize(waiting_.parts); ++p) {
    const Chunk::Part& part = waiting_.parts[p];
    for (Index r = part.first.index; r < part.first.index + part.count; ++r)
      if (seen.emplace(part.site, r).second)
        wanted.push_back({p, r, book_.find(session_.runs.key(), part.site, r)});
  }
  return wanted;
}

Strings Desk::row_of(const Wanted& run) const {
  const Point x = waiting_.points.row(run.part);
  Strings cells{std::to_string(run.ticket)};
  for (Index j = 0; j < spec_.domain.dimension(); ++j) cells.push_back(spec_.domain.inputs[j].text(x[j]));
  for (const FixedInput& input : spec_.domain.fixed) cells.push_back(input.text);
  const Replication replication{waiting_.parts[run.part].first.address, run.replication};
  const std::vector<double> draws =
      spec_.uncertain ? spec_.uncertain->draw(replication) : std::vector<double>();
  for (std::size_t j = 0; j < draws.size(); ++j)
    cells.push_back(spec_.uncertain->domain().inputs[j].text(draws[j]));
  cells.push_back(std::to_string(run.replication));
  cells.push_back(std::to_string(replication.seed()));
  if (spec_.labels_runs()) cells.push_back(spec_.scenario_at(x));
  return cells;
}

Sheet Desk::ask(Index count, bool only_new) {
  take_up();
  const auto is_held = [&](const Wanted& run) {
    return run.ticket > 0 && !book_.at(run.ticket).is_given_back;
  };
  advance(count + (only_new ? std::ranges::count_if(wanted_runs(), is_held) : 0));
  std::vector<Wanted> runs = wanted_runs();
  if (only_new) std::erase_if(runs, is_held);
  std::ranges::stable_sort(runs, {},
                           [](const Wanted& run) { return run.ticket > 0 ? run.ticket : kAllWantedRuns; });
  runs.resize(std::min(std::ssize(runs), count));

  Sheet sheet{"Tickets", spec_.domain.names(), {}, {}};
  sheet.columns.insert(sheet.columns.begin(), "ticket");
  for (const FixedInput& input : spec_.domain.fixed) sheet.columns.push_back(input.name);
  for (const std::string& name : spec_.uncertain ? spec_.uncertain->domain().names() : Strings())
    sheet.columns.push_back(name);
  sheet.columns.insert(sheet.columns.end(), {"replication", "seed"});
  if (spec_.labels_runs()) sheet.columns.emplace_back("scenario");
  if (const Index again = std::ranges::count_if(runs, is_held); again > 0)
    remarks_.push_back(fmt::format("{} of these {} given before; --new leaves such tickets out.", again,
                                   again == 1 ? "was" : "were"));
  for (Wanted& run : runs) {
    if (run.ticket == 0) {
      Strings point;
      for (Index j = 0; j < spec_.domain.dimension(); ++j) {
        const Input& input = spec_.domain.inputs[j];
        point.insert(point.end(), {input.name, input.text(waiting_.points(run.part, j))});
      }
      run.ticket = book_.add({waiting_.parts[run.part].site, run.replication, session_.runs.key(), point});
    }
    book_.set_given_back(run.ticket, false);
    sheet.rows.push_back(row_of(run));
  }
  if (std::ssize(runs) < count && !is_done_)
    remarks_.emplace_back("Any further runs depend on the open tickets.");
  book_.commit();
  session_.guard.write(kDeskWidthKey, 0, std::to_string(count), Ledger::Kind::result);
  record_progress(true);
  return sheet;
}

const Ticket& Desk::checked_ticket(const TicketReply& reply) const {
  if (reply.ticket < 1 || reply.ticket > book_.size())
    throw InputError("{}: there is no ticket {}; {} has given {}. Nothing was changed", reply.place,
                     reply.ticket, options_.out.string(), counted(book_.size(), "ticket"));
  const Ticket& ticket = book_.at(reply.ticket);
  if (ticket.model != session_.runs.key())
    throw InputError(
        "{}: ticket {} is from before the spec's seed or simulator changed; remove the row, or first ask "
        "again with the earlier spec. Nothing was changed",
        reply.place, reply.ticket);
  for (std::size_t k = 0; k + 1 < ticket.point.size(); k += 2) {
    const auto given = reply.inputs.find(ticket.point[k]);
    if (given == reply.inputs.end()) continue;
    const Input& input = *std::ranges::find(spec_.domain.inputs, given->first, &Input::name);
    const std::optional<double> own =
        input.is_categorical() ? input.parse(ticket.point[k + 1]) : parse_number(ticket.point[k + 1]);
    if (own && (input.is_whole() ? *own != given->second : !is_rounding_of(given->second, *own)))
      throw InputError(
          "{}: ticket {} has {} = {}, but this row has {}; check that the rows are whole and are this "
          "study's. To take them all the same, remove that column. Nothing was changed",
          reply.place, reply.ticket, input.name, ticket.point[k + 1],
          input.is_categorical() ? input.text(given->second) : exact_text(given->second));
  }
  return ticket;
}

void Desk::tell(const std::vector<TicketReply>& replies) {
  using Kind = TicketReply::Kind;
  ModelRuns& runs = session_.runs;
  Chunk fresh;
  fresh.results.runs = Runs(std::ssize(runs.responses()));
  std::map<Index, Told> taken;
  Index known = 0;
  Strings blank;
  for (const TicketReply& reply : replies) {
    const Ticket& ticket = checked_ticket(reply);
    const std::optional<Told> before =
        taken.contains(reply.ticket) ? taken[reply.ticket] : stored_result(runs, ticket);
    const Told told = reply.kind == Kind::results ? reply.responses : Told();
    if (reply.kind == Kind::blank) {
      if (!before) blank.push_back(std::to_string(reply.ticket));
    } else if (before && (reply.kind == Kind::given_back || !is_told_alike(*before, told))) {
      throw InputError(
          "{}: ticket {} was already told, as {}; {}. Nothing was changed", reply.place, reply.ticket,
          describe_told(*before, runs.responses()),
          before->empty() ? "`ask` with --retry-failed opens it again" : "remove it, or restore that");
    } else if (before) {
      ++known;
    } else if (reply.kind == Kind::given_back) {
      book_.set_given_back(reply.ticket, true);
    } else {
      taken[reply.ticket] = told;
      append_told(fresh, ticket, reply);
    }
  }
  if (!fresh.results.runs.causes.empty()) fresh.first_failure.emplace("", "");
  if (!taken.empty()) runs.adopt(fresh);
  runs.flush();
  book_.commit();
  const Index failed = std::ssize(fresh.results.runs.causes);
  remarks_.push_back(fmt::format("Took {}{}{}.", counted(std::ssize(taken) - failed, "result"),
                                 failed > 0 ? " and " + counted(failed, "failure") : "",
                                 known > 0 ? fmt::format("; {} had been told before", known) : ""));
  if (!blank.empty())
    remarks_.push_back(fmt::format(
        "Tickets with an empty response stay open: {}. Write NA for a value that is missing, or 'failed'.",
        excerpt(join(blank))));
  take_up();
  // While tickets are out, the next step is better left until somebody asks, with all that is known by then.
  const bool is_idle = session_.driver.log().count(RunLog::State::pending) == 0;
  if (is_idle) advance(Index(parse_number(session_.guard.read(kDeskWidthKey, 0).value_or("")).value_or(1)));
  record_progress(!taken.empty());
}

void Desk::record_progress(bool has_changed) {
  const RunLog& log = session_.driver.log();
  if (has_changed) write_run_tables(spec_, log, session_.driver, options_.out);
  if (is_done_) return;
  const Index planned = std::max(spec_.most_runs() + log.inherited(), log.size());
  const Index open = std::ranges::count_if(wanted_runs(), [](const Wanted& run) { return run.ticket > 0; });
  StudyStatus{spec_.name, "",    log.count(RunLog::State::worked), log.count(RunLog::State::failed),
              planned,    false, session_.driver.standing(),       latest_runs(spec_, log, kRunsInDeskStatus),
              open}
      .write(options_.out);
  remarks_.push_back(fmt::format("The study has {} of {}{}, and {}.", log.finished(),
                                 spec_.is_sequential() ? "up to " : "", counted(planned, "run"),
                                 counted(open, "open ticket")));
}

StudyResult Desk::conclude() { return conclude_study(spec_, options_, session_, session_.reckon()); }

}  // namespace simsurf
