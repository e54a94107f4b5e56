#pragma once

#include <simsurf/simulators/network/meter.hpp>
#include <simsurf/simulators/network/variates.hpp>

namespace simsurf::network {

/// One run of a network. Its parts are in files of their own: run.cpp moves customers, impatience.cpp loses
/// them, servers.cpp works the stations whose servers have a state, and staffing.cpp has shifts, pools and
/// breakdowns.
class Run {
 public:
  Run(const Model& model, const Replication& replication, const RunOptions& options);
  RunResult result();

 private:
  using Id = std::int32_t;

  struct Event {
    enum class Kind : Id {
      service_end,
      arrival,
      entry,
      server_done,
      abandonment,
      shift,
      pool_shift,
      failure,
      repair,
      opening,
      closing
    };
    Kind kind;
    Id who;  // a customer, class, server, station or pool, as the kind implies
  };

  struct StageState;
  struct StationState;

  struct Customer {
    StageState* at = nullptr;  // the same as `stage`, with less to look up
    Id stage = 0, bound_for = kNone, server = kNone;
    bool measured = false, gone = false;  // gone: abandoned, but still in a line
    double entered_network = 0, entered_station = 0;
    double since = 0;  // when its present wait, or block, began
    Spell stay, visit;
  };
  /// What few customers need.
  struct Extras {
    Index number = 0;
    Ticket patience;
    double work_left = kMissing;  // after being displaced
  };

  struct StageState {
    StationState* place;
    const Stage* stage;
    Index station, line;
    Id only_next;  // the next stage, kNone for the exit, or kUndecided
    bool impatient;
    Stream routing, extra;
    Variates service;
  };
  static constexpr Id kUndecided = -2;

  struct StationState {
    const Station* station = nullptr;
    bool plain = true;  // its servers need only be counted
    bool blocks = false;
    Index on_duty = 0, capacity = 0, busy = 0, present = 0, waiting = 0, shift = 0;
    std::vector<Fifo<Id>> lines;
    Fifo<Id> held;  // served elsewhere, and waiting there for a place here
    std::vector<Id> servers, idle;
  };

  struct Server {
    Id station;
    Stream breakdowns;
    std::vector<Id> jobs{};
    Index jobs_left = 0, last_class = kNone;
    bool working = false, down = false, has_crew = false;
    double started = 0, ends = 0, work_left = 0;
    double life = 0;  // on a busy clock: the work until it fails, and while it works the time when it will
    Ticket done{}, failure{};
  };

  struct PoolState {
    Index on_duty = 0, busy = 0, shift = 0;
    std::vector<Index> stations{};
    Fifo<Id> repairs{};
  };

  struct ClassState {
    const CustomerClass* customer_class;
    Id only_first;
    Stream routing, extra;
    Arrivals arrivals;
  };

  // run.cpp
  void handle_rare(Event event);
  void arrive(Id customer_class);
  void admit(Id customer_class);
  void mark();
  Id new_customer();
  Id choose(const std::vector<Branch>& branches, bool to_shortest, Stream& stream);
  bool is_full(const StationState& station) const {
    return station.plain ? station.present >= station.capacity : has_no_room(station);
  }
  void enter(Id id, Id stage, bool may_defer = true);
  void begin_service(Id id, Customer& customer);
  void finish_service(Id id);
  void move_on(Id id);
  Id next_in_line(StationState& station);
  void depart(Id id, Fate fate);
  void release_held();
  void note(std::string_view what, Id id) const {
    if (tracing_) trace(what, id);
  }
  void trace(std::string_view what, Id id) const;
  void note_station(std::string_view what, Index station) const;
  void strand();

  // impatience.cpp
  void turn_away(Id id, bool may_defer);
  bool balks(Id id, ClassState& source);
  void watch_patience(Id id, bool waits);
  void abandon(Id id);
  void drop_gone(Fifo<Id>& line);

  // servers.cpp
  bool has_no_room(const StationState& station) const;
  bool can_start(const StationState& station, Index waiting) const;
  void join(Id id);
  void dispatch(Index station);
  Id take_server(Index station, Index customer_class);
  void start(Index station);
  void work(Id server, double duration);
  void pause(Id server);
  bool displace_for(Id id);
  void finish_job(Id server);
  void vacate(Id server);

  // staffing.cpp
  void set_up_staff();
  Id add_server(Index station);
  void change_shift(Index station);
  void change_pool_shift(Index pool);
  void use_staff(Index pool, Index step);
  void dispatch_pool(Index pool);
  void fail(Id server);
  void begin_repair(Id server);
  void repair(Id server);

  const Model& model_;
  const Replication& replication_;
  const RunOptions& options_;
  const bool tracing_;
  bool has_extras_, near_ties_ = true, measuring_ = false, closed_ = false;
  double now_ = 0, last_departure_ = 0;
  Calendar<Event> calendar_;
  Meter meter_;
  std::vector<StationState> stations_;
  std::vector<StageState> stages_;
  std::vector<ClassState> classes_;
  std::vector<PoolState> pools_;
  std::vector<Server> servers_;
  std::vector<Customer> customers_;
  std::vector<Extras> extras_;
  std::vector<Id> spare_;
  std::vector<Index> loosened_;  // stations that may have room for a customer who is held
  Index arrivals_ = 0, next_mark_, inside_ = 0, unfinished_ = 0, idle_events_ = 0;
  RunResult result_;
};

/// Streams for what the first release lacked, whose purposes must not move those that it had.
enum Purpose : Index { kClassExtras = 1'000'000, kStageExtras = 2'000'000'000, kBreakdowns = Index{1} << 42 };

}  // namespace simsurf::network
