#pragma once

#include <simsurf/experiments/study/session.hpp>
#include <simsurf/experiments/tickets/replies.hpp>
#include <simsurf/experiments/tickets/ticket_book.hpp>

namespace simsurf {

/// A study whose runs somebody else makes. All that it knows is in its folder, which it holds while it lives;
/// each object serves one `ask` or one `tell`.
class Desk {
 public:
  /// `options.retry_failed` opens the failed tickets again.
  Desk(StudySpec spec, StudyOptions options);
  /// The spec of the last `ask` in this folder.
  static StudySpec spec_in(const Path& out);

  /// Up to `count` tickets, as the columns ticket, the inputs, replication and seed: the open ones, unless
  /// `only_new`, and then new ones.
  Sheet ask(Index count, bool only_new);
  /// Takes them all; or throws InputError, and takes none.
  void tell(const std::vector<TicketReply>& replies);

  /// After one of those: whether it needs no more runs.
  bool is_done() const { return is_done_; }
  /// What has just been taken, and where the study stands, in sentences.
  const Strings& remarks() const { return remarks_; }
  /// Once it is done: the answer, which it writes to the folder.
  StudyResult conclude();
  /// Whether the folder had this very spec's answer when it was opened.
  bool was_concluded() const { return was_concluded_; }

  const StudySpec& spec() const { return spec_; }
  const Session& session() const { return session_; }

 private:
  /// A run that the driver waits for.
  struct Wanted {
    Index part, replication, ticket;
  };

  void take_up();
  void advance(Index width);
  std::vector<Wanted> wanted_runs();
  Strings row_of(const Wanted& run) const;
  const Ticket& checked_ticket(const TicketReply& reply) const;
  void record_progress(bool has_changed);

  StudySpec spec_;
  StudyOptions options_;
  bool reopens_;
  Session session_;
  TicketBook book_;
  Chunk waiting_;
  bool was_concluded_, is_done_ = false;
  Strings remarks_;
};

}  // namespace simsurf
