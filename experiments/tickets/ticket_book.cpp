#include <simsurf/core/archive.hpp>
#include <simsurf/experiments/tickets/ticket_book.hpp>

namespace simsurf {
namespace {

constexpr const char* kTicketsKey = "tickets";

}  // namespace

TicketBook::TicketBook(Ledger& ledger) : ledger_(ledger) {
  for (; const std::optional<std::string> bytes = ledger.read(kTicketsKey, commits_); ++commits_) {
    const Archive archive = Archive::from_bytes(*bytes);
    const std::vector<RunSpan> runs = RunRecord::spans_in(archive.nested("runs"));
    const std::vector<Archive> entries = archive.list("tickets");
    require_consistent(runs.size() == entries.size(), kTicketsKey);
    for (std::size_t k = 0; k < runs.size(); ++k)
      put(stored_index(entries[k].number("number"), 1, size() + 2),
          {runs[k].site, runs[k].first, entries[k].text("model"), entries[k].texts("point"),
           entries[k].has("given_back")});
  }
}

void TicketBook::put(Index number, Ticket ticket) {
  if (number > size()) {
    numbers_.emplace(std::pair(ticket.site, ticket.replication), number);
    tickets_.emplace_back();
  }
  tickets_[number - 1] = std::move(ticket);
}

Index TicketBook::find(const std::string& model, const Hash& site, Index replication) const {
  for (auto [entry, end] = numbers_.equal_range({site, replication}); entry != end; ++entry)
    if (at(entry->second).model == model) return entry->second;
  return 0;
}

Index TicketBook::add(Ticket ticket) {
  put(size() + 1, std::move(ticket));
  return changed_.emplace_back(size());
}

void TicketBook::set_given_back(Index number, bool is_given_back) {
  if (std::exchange(tickets_.at(number - 1).is_given_back, is_given_back) != is_given_back)
    changed_.push_back(number);
}

void TicketBook::commit() {
  if (changed_.empty()) return;
  RunRecord runs;
  std::vector<Archive> entries;
  for (const Index number : std::exchange(changed_, {})) {
    const Ticket& ticket = at(number);
    runs.spans.push_back({ticket.site, ticket.replication, 1});
    Archive& entry = entries.emplace_back();
    entry.put("number", double(number));
    entry.put("model", ticket.model);
    entry.put("point", ticket.point);
    if (ticket.is_given_back) entry.put("given_back", 1.0);
  }
  Archive archive;
  archive.put("runs", runs.bytes({}));
  archive.put("tickets", entries);
  ledger_.write(kTicketsKey, commits_++, archive.bytes(), Ledger::Kind::result);
}

}  // namespace simsurf
