#pragma once

#include <map>

#include <simsurf/experiments/runs/ledger.hpp>
#include <simsurf/experiments/runs/run_record.hpp>

namespace simsurf {

/// One run that somebody else is to make.
struct Ticket {
  Hash site{};
  Index replication = 0;
  /// The key of the runs that it belongs to.
  std::string model;
  /// Each input's name, and then its value.
  Strings point;
  /// Nobody works on it.
  bool is_given_back = false;
};

/// Every ticket that a folder has issued, numbered from 1. A number is never used again, whatever becomes of
/// the spec, so an old sheet cannot put its results at other points.
class TicketBook {
 public:
  explicit TicketBook(Ledger& ledger);

  Index size() const { return std::ssize(tickets_); }
  const Ticket& at(Index number) const { return tickets_.at(number - 1); }
  /// The number of a run's ticket; 0 if it has none.
  Index find(const std::string& model, const Hash& site, Index replication) const;

  /// Changes hold once they are committed, all together.
  Index add(Ticket ticket);
  void set_given_back(Index number, bool is_given_back);
  void commit();

 private:
  void put(Index number, Ticket ticket);

  Ledger& ledger_;
  std::vector<Ticket> tickets_;
  std::multimap<std::pair<Hash, Index>, Index> numbers_;
  std::vector<Index> changed_;
  Index commits_ = 0;
};

}  // namespace simsurf
