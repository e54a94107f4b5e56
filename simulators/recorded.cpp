#include <algorithm>

#include <simsurf/core/data/data_file.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

class Recorded : public Simulator {
 public:
  explicit Recorded(const Options& options)
      : path_(options.path("path")), data_(read_data(path_).observations), unit_(data_->unit_points()) {
    if (!data_->has_values() && *std::max_element(data_->replications.begin(), data_->replications.end()) > 1)
      options.where("path").fail("{} must have a row for each replication", path_.string());
  }

  Domain domain() const override { return data_->domain; }
  std::string fingerprint() const override { return file_digest(path_); }
  Index default_run_length() const override { return 1; }
  std::optional<double> truth(Point x) const override { return data_->mean[nearest(x)]; }

  Outcome replicate(Point x, const Replication& replication) const override {
    const Index i = nearest(x);
    if (replication.index >= data_->replications[i])
      throw InputError("{} has only {} replications at {}; lower 'replications'", path_.string(),
                       data_->replications[i], data_->domain.describe(x));
    return data_->has_values() ? data_->details[i].values[replication.index] : data_->mean[i];
  }

 private:
  Index nearest(Point x) const {
    const Table u = data_->domain.to_unit(Table(x));
    std::pair<double, Index> best{kInfinity, 0};
    for (Index i = 0; i < unit_.rows(); ++i) {
      double distance = 0;
      for (Index j = 0; j < unit_.columns(); ++j) distance += square(unit_(i, j) - u(0, j));
      best = std::min(best, {distance, i});
    }
    return best.second;
  }

  Path path_;
  std::shared_ptr<const Observations> data_;
  Table unit_;
};

const Registration<Recorded> recorded_entry{
    {"recorded",
     "Plays back a CSV file: the rows at the nearest recorded point, whose mean stands as the truth.",
     {Option::path("path", "A file with a row for each replication.").required()}}};

}  // namespace
}  // namespace simsurf
