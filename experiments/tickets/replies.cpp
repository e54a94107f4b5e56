#include <algorithm>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/experiments/tickets/replies.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

constexpr double kLargestTicket = 1e15;
constexpr std::size_t kLongestToldCause = 2000;

/// Where a sheet of replies has what.
struct ReplyColumns {
  ReplyColumns(const CsvReader& reader, const StudySpec& spec) : ticket(reader.require("ticket")) {
    Strings sought = spec.domain.names();
    const Strings names = spec.simulator->responses();
    sought.insert(sought.end(), names.begin(), names.end());
    for (const std::string& name : names) responses.push_back(reader.require(name, sought));
    for (Index c = 0; c < std::ssize(reader.columns()); ++c) {
      const std::string& name = reader.columns()[c];
      const auto item = item_of(name);
      if (item && std::ranges::count(spec.series, item->first, &SeriesSpec::name) > 0) items.push_back(c);
      if (const auto input = std::ranges::find(spec.domain.inputs, name, &Input::name);
          input != spec.domain.inputs.end())
        inputs.emplace_back(c, &*input);
      if (fold_name(name) == "cause" && std::ranges::count(sought, name) == 0) cause = c;
    }
  }

  Index ticket, cause = -1;
  std::vector<Index> responses, items;
  std::vector<std::pair<Index, const Input*>> inputs;
};

bool is_blank_cell(const CsvReader& reader, Index column) { return trim(reader.text(column)).empty(); }

double told_number(CsvReader& reader, Index column, const TicketReply& reply) {
  const std::optional<double> value = reader.try_number(column);
  if (!value)
    throw InputError(
        "{}: {} is '{}', which {}", reply.place, reader.columns()[column], excerpt(reader.text(column)),
        decimal_evidence(reader.text(column)) == DecimalMark::unknown &&
                parse_cell(reader.text(column), DecimalMark::point)
            ? "may have a decimal mark or a thousands separator; add --decimal point or --decimal comma"
            : "is no number like the others; correct it, or write 'failed'");
  return std::isfinite(*value) ? *value : kMissing;
}

void read_results(CsvReader& reader, const ReplyColumns& columns, TicketReply& reply) {
  const auto says_failed = [&](Index c) { return fold_name(reader.text(c)) == "failed"; };
  const auto is_blank = [&](Index c) { return is_blank_cell(reader, c); };
  if (std::ranges::none_of(columns.responses, says_failed)) {
    for (const Index c : columns.responses) reply.responses.push_back(told_number(reader, c, reply));
    for (const Index c : columns.items)
      if (!is_blank(c)) reply.items[reader.columns()[c]] = told_number(reader, c, reply);
    if (std::ranges::any_of(columns.responses, is_blank)) reply.kind = TicketReply::Kind::blank;
    if (reply.kind == TicketReply::Kind::blank ||
        std::ranges::any_of(reply.responses, [](double value) { return !std::isnan(value); }))
      return;
  }
  reply.kind = TicketReply::Kind::failed;
  if (columns.cause >= 0) reply.cause = excerpt(trim(reader.text(columns.cause)), kLongestToldCause);
}

}  // namespace

std::vector<TicketReply> read_replies(CsvReader& reader, const StudySpec& spec,
                                      const std::function<std::string(Index line)>& place_of) {
  const ReplyColumns columns(reader, spec);
  std::vector<TicketReply> replies;
  while (reader.next()) {
    TicketReply& reply = replies.emplace_back(TicketReply{place_of(reader.line())});
    const double number = reader.try_number(columns.ticket).value_or(kMissing);
    if (!(std::abs(number) < kLargestTicket) || number != std::floor(number))
      throw InputError("{}: the ticket is '{}'; give the number that `ask` gave, or remove the row",
                       reply.place, excerpt(reader.text(columns.ticket)));
    reply.ticket = Index(number);
    read_results(reader, columns, reply);
    // A spreadsheet may have turned a level into a date, which then says nothing.
    for (const auto& [column, input] : columns.inputs) {
      const std::optional<double> value = input->is_categorical()
                                              ? input->parse(without_formula_guard(reader.text(column)))
                                              : reader.try_number(column);
      if (value && std::isfinite(*value)) reply.inputs[input->name] = *value;
    }
  }
  return replies;
}

}  // namespace simsurf
