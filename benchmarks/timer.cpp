// Times parts of the library that the program never runs alone, and prints the seconds.
//   simsurf_timer read FILE           reading a data file
//   simsurf_timer fit FILE MODEL      fitting a metamodel to it
//   simsurf_timer store SPEC FOLDER   the time that a one-thread run spends in its store, and in all
#include <simsurf/core/data/data_file.hpp>
#include <simsurf/experiments/comparison/worker.hpp>
#include <simsurf/experiments/runs/store.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {
namespace {

/// Comparing two whole runs would drown a few percent in noise, so the store's calls are timed one by one.
class TimedStore : public Ledger {
 public:
  explicit TimedStore(const Path& folder) {
    timed([&] { store_.emplace(folder, Store::Mode::create); });
  }

  std::optional<std::string> read(const std::string& key, Index part) override {
    std::optional<std::string> value;
    timed([&] { value = store_->read(key, part); });
    return value;
  }
  Strings read_all(const std::string& key) override {
    Strings values;
    timed([&] { values = store_->read_all(key); });
    return values;
  }
  void write(const std::string& key, Index part, const std::string& bytes, Kind kind) override {
    timed([&] { store_->write(key, part, bytes, kind); });
  }
  void release(const std::string& key) override {
    timed([&] { store_->release(key); });
  }

  double close() {
    timed([&] { store_.reset(); });
    return seconds_;
  }

 private:
  void timed(const std::function<void()>& work) {
    const Stopwatch watch;
    work();
    seconds_ += watch.seconds();
  }

  double seconds_ = 0;
  std::optional<Store> store_;
};

void time_part(const Strings& words) {
  Stopwatch watch;
  if (words.at(1) == "read") {
    read_data(words.at(2));
  } else if (words.at(1) == "fit") {
    const DataFile file = read_data(words.at(2));
    watch = Stopwatch();
    const FittedModel model(Metamodel::registry().make(words.at(3)), file.observations);
  } else {
    const Spec spec = Spec::load(words.at(2));
    TimedStore store(words.at(3));
    Schedule schedule(spec, store, 1, 1, true);
    SamplingMonitor monitor;
    work_through(spec, schedule, store, monitor);
    fmt::print("{} ", store.close());
  }
  fmt::print("{}\n", watch.seconds());
}

}  // namespace
}  // namespace simsurf

int main(int argc, char** argv) {
  try {
    simsurf::with_threads(1, [&] { simsurf::time_part({argv, argv + argc}); });
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
