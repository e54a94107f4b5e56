#pragma once

#include <simsurf/simulators/network/run/meter.hpp>
#include <simsurf/simulators/network/run/variates.hpp>

namespace simsurf::network {

/// One run of a network, or one of its days. The list of methods says which file has each part.
class Run {
 public:
  Run(const Model& model, const Replication& replication, const RunOptions& options, Index day = 0);
  RunResult result();
  Meter& meter() { return meter_; }
  double end() const { return last_departure_; }

 private:
  using Id = std::int32_t;

  struct StageState;
  struct StationState;

  struct Event {
    enum class Kind : Id {
      service_end,
      arrival,
      entry,
      server_done,
      abandonment,
      impatience,  // the soonest that a customer might abandon
      delivery,
      shift,
      pool_shift,
      failure,
      repair,
      review,
      opening,
      checkpoint,
      closing
    };
    Kind kind;
    Id who;  // a customer, class, server, station, pool, stock or order, as the kind implies
    /// Of a service's end. The turn that follows is hard to guess, so its station is reached without delay.
    StageState* at = nullptr;
  };

  /// A customer, or the part of one that goes down a branch of a fork. It fills one line of the cache.
  struct alignas(64) Customer {
    StageState* at = nullptr;  // the same as `stage`, with less to look up
    Id stage = 0, bound_for = kNone, server = kNone;
    bool measured = false, gone = false;  // gone: abandoned, but still in a line
    bool blocked = false,
         going_inside = false;  // going inside: bound for the first stage within the one that it is at
    double entered_network = 0, entered_station = 0;
    double since = 0;                    // when its present wait, or block, began
    double waited = 0, waited_here = 0;  // at the stations that it has left, and at this one
  };
  /// A visit to a hold, set aside while the customer is within it.
  struct Frame {
    double entered, waited;
  };
  /// What few customers need.
  struct Extras {
    Index number = 0;
    Ticket patience{};
    double patience_draw = 0, time_blocked = 0;
    double work_left = kMissing;  // after being displaced
    Id parent = kNone, branches_left = 0;
    Fate fate = Fate::served;  // unless a branch has met another
    std::vector<Frame> frames{};
    std::vector<double> amounts{};
  };

  struct StageState {
    StationState* place;
    const Stage* stage;
    Index station, line;
    Fifo<Id>* waiters;  // that line
    Id only_next;       // the next stage, kNone for the end, or kUndecided
    Id number, holder;
    const Distribution* patience;
    double priority;
    /// The choice of the shortest queue by which all its customers came, if there is one.
    const std::vector<Branch>* rivals;
    Stream routing, extra;
    Variates service;
    StageState* next = nullptr;     // that of `only_next`
    std::vector<Id> only_inside{};  // as `only_next`, for each branch of a hold or a fork
    /// The least patience in each of some equal ranges of its uniform number; 0 until it is needed.
    std::vector<double> least_patience{};
  };
  static constexpr Id kUndecided = -2;

  struct StationState {
    const Station* station = nullptr;
    bool simple = true;   // it serves, with servers that need only be counted, and needs no pool
    bool counted = true;  // its servers have no state of their own
    bool blocks = false, plain = true;
    Action action = Action::serve;
    Index on_duty = 0, busy = 0, present = 0, waiting = 0, shift = 0;
    Index room = 0;  // it is never full with fewer present
    bool has_one_stage = true;
    std::vector<Need> needs;
    std::vector<Fifo<Id>> lines;
    Fifo<Id> held;  // served elsewhere, and waiting there for a place here
    std::vector<Id> servers, idle;
    /// The stations, itself among them, that may be able to start when it gives back what it needs.
    std::vector<Index> sharers;
  };

  struct Server {
    Id station, rank;  // the first servers of a station are those on duty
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

  struct StockState {
    Stream leads;
    double on_hand = 0, on_order = 0, backlog = 0;
    Index reviews = 0;
    std::vector<Index> stations{};
  };
  struct Order {
    Index stock;
    double units;
  };

  struct ClassState {
    const CustomerClass* customer_class;
    Id only_first;
    Stream routing, extra;
    Arrivals arrivals;
  };

  // set_up.cpp
  Stream stream(Index purpose) const { return replication_.stream(purpose + day_ * kDays); }
  Id sure_stage(std::span<const Branch> branches, Index within) const;
  void set_up_stations();
  void set_up_stages();
  void find_rivals();

  /// A network of simple stations alone, with no blocking, balking, batches or trace, has its own copy of
  /// the code that moves customers. The tests for all those are left out of it.
  enum class Path : std::uint8_t { general, simple };
  bool takes_simple_path() const;

  // run.cpp moves customers
  template <Path kPath>
  [[gnu::flatten, gnu::noinline]] void run_events();
  void handle_rare(Event::Kind kind, Id who);
  template <Path kPath>
  void arrive(Id customer_class);
  template <Path kPath>
  void admit(ClassState& source);
  Id new_customer();
  void add_customer();
  bool is_full(const StationState& station) const {
    return station.present >= station.room && has_no_room(station);
  }
  void enter(Id id, Id stage, bool may_defer = true);
  template <Path kPath>
  void enter(Id id, Customer& customer, StageState& at, bool may_defer = true);
  void begin_service(Id id);
  template <Path kPath>
  void begin_service(Id id, StageState& at);
  void queue(Id id, const StageState& at);
  void finish_service(Id id);
  template <Path kPath>
  void finish_service(Id id, Customer& customer, StageState& at);
  bool is_blocked(Id id);
  template <Path kPath>
  void move_on(Id id, Customer& customer, StageState& at, StageState* next, double time_blocked = 0);
  Id next_in_line(StationState& station);
  void depart(Id id, Fate fate);
  template <Path kPath>
  void depart(Id id, Customer& customer, Fate fate);
  void settle();
  void loosen(Index station);
  template <Path kPath = Path::general>
  void note(std::string_view what, Id id) const {
    if (kPath == Path::general && tracing_) trace(what, id);
  }
  void trace(std::string_view what, Id id) const;
  void note_station(std::string_view what, Index station) const;

  // window.cpp opens and closes the measuring
  void mark();
  void open();
  void checkpoint();
  void close();
  void end_all(Fate fate);
  void strand();

  // routing.cpp
  Id choose(const std::vector<Branch>& branches, bool to_shortest, Stream& stream);
  Id choose_shortest(const std::vector<Branch>& branches, Stream& stream);
  Id through_groups(Id stage, Index within);
  bool is_closed(const StationState& station) const;
  void leave_closed_lanes();

  // steps.cpp starts what needs no server, and follows customers through holds and forks
  void join(Id id);
  void begin(Id id);
  void defer(Id id);
  void proceed(Id id);
  void go_inside(Id id, std::size_t branch);
  void fork(Id id);
  void give_back(Id id);
  void come_out(Id id, Fate fate);
  void end_branch(Id id, Fate fate);

  // stocks.cpp
  void set_up_stocks();
  bool is_in_stock(const Station& station, Id id) const;
  bool ask_for_stock(Id id);
  void change_backlog(Id id, double sign);
  void take_stock(Id id);
  void put_stock(Id id);
  void add_stock(Index stock, double units);
  void reorder(Index stock);
  void review(Index stock);
  void deliver(Id order);

  // impatience.cpp loses customers
  void turn_away(Id id, bool may_defer);
  void lose(Id id, Fate fate, std::string_view what);
  bool balks(Id id, ClassState& source);
  void watch_patience(Id id, bool waits) {
    // Drawn for everyone, so that common random numbers stay in step.
    extras_[id].patience_draw = customers_[id].at->extra.uniform();
    if (waits) schedule_impatience(id);
  }
  void schedule_impatience(Id id);
  void schedule_abandonment(Id id);
  void leave_line(Id id);
  void abandon(Id id, Fate fate);
  void drop_gone(Fifo<Id>& line);

  // servers.cpp works the stations whose servers have a state
  bool has_no_room(const StationState& station) const;
  bool has_free_server(const StationState& station) const;
  bool can_start(const StationState& station, Index waiting) const;
  void dispatch(Index station);
  Id take_server(Index station, Index customer_class);
  double batch_time(const Server& server);
  void start(Index station);
  void work(Id server, double duration);
  void pause(Id server);
  void finish_job(Id server);
  void free_server(Index station);
  void vacate(Id server);

  // preemption.cpp
  std::vector<Id> victims_for(const StageState& at) const;
  bool gets_in_when_full(const StageState& at) const;
  void displace(Id server);
  void join_preempting(Id id);
  void preempt_for_waiting();

  // staffing.cpp has shifts, pools and breakdowns
  void set_up_staff();
  Id add_server(Index station);
  void commission(Index station);
  void change_shift(Index station);
  void change_pool_shift(Index pool);
  void use_staff(Index pool, Index step);
  void use_needs(const StationState& station, Index sign) {
    for (const Need& need : station.needs) use_staff(need.pool, sign * need.count);
  }
  static Id head_of(const StationState& station);
  void start_repairs(Index pool);
  void dispatch_among(const std::vector<Index>& stations);
  void dispatch_sharers(const StationState& station);
  void dispatch_pool(Index pool);
  void fail(Id server);
  void begin_repair(Id server);
  void repair(Id server);

  // deadlock.cpp
  std::vector<Id> patient_waiters() const;
  std::vector<std::pair<Id, Index>> holds_of(Id id) const;
  std::vector<Id> deadlocked() const;
  std::string who_holds_what(const std::vector<Id>& stuck) const;
  void check_deadlock() const;
  void check_progress();

  /// Streams for what the first release lacked, whose purposes must not move those that it had.
  enum Purpose : Index {
    kClassExtras = 1'000'000,
    kLeadTimes = 1'500'000'000,
    kStageExtras = 2'000'000'000,
    kBreakdowns = Index{1} << 42,
    kDays = Index{1} << 50
  };

  const Model& model_;
  const Replication& replication_;
  const RunOptions& options_;
  const Index day_;
  const bool tracing_;
  bool has_extras_, has_steps_ = false, near_ties_ = true, measuring_ = false, closed_ = false;
  bool unsettled_ = false;  // `ready_` or `loosened_` has something
  double now_ = 0, last_departure_ = 0;
  Calendar<Event> calendar_;
  Meter meter_;
  std::vector<StationState> stations_;
  std::vector<StageState> stages_;
  std::vector<ClassState> classes_;
  std::vector<PoolState> pools_;
  std::vector<StockState> stocks_;
  std::vector<Order> orders_;
  std::vector<Server> servers_;
  std::vector<Customer> customers_;
  std::vector<Extras> extras_;
  std::vector<Id> spare_, spare_orders_;
  Fifo<Id> ready_;                 // customers whose turn has come at a step that takes no time
  std::vector<Index> loosened_;    // stations that may have room for a customer who is held
  std::vector<Index> preempting_;  // stations that may take a pool's members from other work
  std::vector<Index> lanes_;       // stations whose customers chose them as the shortest
  Index arrivals_ = 0, next_mark_ = kNone, inside_ = 0, idle_events_ = 0, unfinished_ = 0;
  Index unfinished_before_ = kNone;
  RunResult result_;
};

}  // namespace simsurf::network
