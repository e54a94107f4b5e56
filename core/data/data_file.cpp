#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include <simsurf/core/data/data_columns.hpp>
#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

/// Numbers texts in the order in which they first appear.
struct Labels {
  std::int32_t number(const std::string& text) {
    const auto [entry, added] = numbers.try_emplace(text, std::int32_t(texts.size()));
    if (added) texts.push_back(text);
    return entry->second;
  }

  std::unordered_map<std::string, std::int32_t> numbers;
  Strings texts;
};

struct Row {
  std::int32_t point = 0;
  std::int32_t replication = 0;
  std::int32_t regime = 0;
  std::int32_t extras = 0;  // its row in the table of the less usual columns
  double y = 0;
};

/// Means and variances of groups, joined.
struct Pool {
  void add(double more_count, double more_mean, double more_variance) {
    const double step = more_mean - mean;
    squares += (more_count > 1 ? (more_count - 1) * more_variance : 0) +
               square(step) * count * more_count / (count + more_count);
    mean = count > 0 ? mean + step * more_count / (count + more_count) : more_mean;
    only_variance = count > 0 || more_count == 1 ? kMissing : more_variance;
    count += more_count;
  }
  double variance() const {
    return !std::isnan(only_variance) ? only_variance : (count > 1 ? squares / (count - 1) : kMissing);
  }

  double count = 0, mean = 0, squares = 0, only_variance = kMissing;
};

class DataReader {
 public:
  DataReader(const Path& path, const DataOptions& options)
      : reader_(path, options.mark),
        columns_(reader_, options),
        common_(options.common_random_numbers),
        most_rows_(std::min(kMostDataRows, kMostDataCells / std::ssize(reader_.columns()))),
        groups_(std::ssize(columns_.inputs), expected_rows()),
        extras_(0, kFixedExtras + std::ssize(columns_.gradient) + std::ssize(columns_.statistics)) {}

  DataFile read() {
    read_rows();
    if (rows_.empty())
      throw InputError("{} has no rows with a response; check the column '{}'", reader_.name(),
                       reader_.columns()[columns_.response]);
    if (groups_.size() < std::ssize(rows_))
      std::stable_sort(rows_.begin(), rows_.end(), [](const Row& a, const Row& b) {
        return std::pair(a.point, a.replication) < std::pair(b.point, b.replication);
      });
    auto data = std::make_shared<Observations>();
    std::vector<Index> kept;
    kept.reserve(groups_.size());
    data->mean.reserve(groups_.size());
    data->variance.reserve(groups_.size());
    data->replications.reserve(groups_.size());
    for (auto first = rows_.begin(); first != rows_.end();) {
      const std::span<const Row> rows(
          first, std::find_if(first, rows_.end(), [&](const Row& row) { return row.point != first->point; }));
      if (columns_.summarised() ? add_summaries(rows, *data) : add_replications(rows, *data))
        kept.push_back(first->point);
      first += std::ssize(rows);
    }
    if (kept.empty())
      throw InputError("{} has no point with a usable response; check its shares and responses",
                       reader_.name());
    Table points = groups_.take_points();
    if (std::ssize(kept) < points.rows()) points = points.select_rows(kept);
    data->domain = Domain::around(select(reader_.columns(), columns_.inputs), points);
    data->response = reader_.columns()[columns_.response];
    data->common_random_numbers = common_;
    Strings warnings = gather_warnings(points, data->domain);
    data->points = std::make_shared<Points>(std::move(points));
    return {data, warnings};
  }

 private:
  enum Extra : Index { kShare, kVariance, kCount, kFixedExtras };

  Index expected_rows() const { return std::min(reader_.expected_rows(), most_rows_); }

  void read_rows() {
    rows_.reserve(expected_rows());
    const bool has_extras = columns_.summarised() || columns_.share >= 0 || extras_.columns() > kFixedExtras;
    std::vector<double> x(columns_.inputs.size());
    while (reader_.next()) {
      if (std::ssize(rows_) == most_rows_)
        throw InputError(
            "{} has over {} rows, the limit for this many columns; give a row for each point instead",
            reader_.name(), most_rows_);
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = reader_.finite_number(columns_.inputs[j]);
      Row row{.y = reader_.number(columns_.response)};
      if (!std::isfinite(row.y)) {
        if (++failed_ <= 5) failed_lines_.push_back(std::to_string(reader_.line()));
        // A regime too rare to measure still has its share.
        if (columns_.share < 0 || !std::isfinite(reader_.number(columns_.share))) continue;
        row.y = kMissing;
      }
      if (std::abs(row.y) > 1e100)
        reader_.fail(columns_.response, "is too large to square; rescale the response");
      row.point = std::int32_t(groups_.group_of(x));
      if (columns_.replication >= 0)
        row.replication = replications_.number(reader_.text(columns_.replication));
      if (columns_.regime >= 0) row.regime = read_regime();
      row.extras = std::int32_t(extras_.rows());
      if (has_extras) read_extras(std::isnan(row.y));
      rows_.push_back(row);
    }
  }

  std::int32_t read_regime() {
    const std::string label = reader_.text(columns_.regime);
    if (label.empty()) reader_.fail(columns_.regime, "is empty; label every row, or --ignore this column");
    // 1 and 1.0 are one regime.
    const auto number = parse_cell(label, decimal_evidence(label));
    const std::int32_t regime =
        regimes_.number(number && std::isfinite(*number) ? exact_text(*number) : label);
    if (regime >= kMostRegimes)
      reader_.fail(columns_.regime,
                   fmt::format("makes over {} regimes; merge some, or --ignore this column", kMostRegimes));
    return regime;
  }

  void read_extras(bool failed) {
    std::vector<double> values(kFixedExtras, kMissing);
    if (columns_.share >= 0) {
      values[kShare] = reader_.finite_number(columns_.share);
      if (values[kShare] < 0 || values[kShare] > 1)
        reader_.fail(columns_.share, "must be from 0 to 1; correct it");
    }
    if (columns_.summarised() && !failed) {
      values[kCount] = reader_.finite_number(columns_.replications);
      if (values[kCount] < 1 || values[kCount] > 1e15 || values[kCount] != std::floor(values[kCount]))
        reader_.fail(columns_.replications, "must be a whole number, 1 or more; correct it");
      values[kVariance] =
          values[kCount] > 1 ? reader_.finite_number(columns_.variance) : reader_.number(columns_.variance);
      if (values[kVariance] < 0)
        reader_.fail(columns_.variance, "is negative, which no variance can be; correct this row");
    }
    for (const auto* list : {&columns_.gradient, &columns_.statistics})
      for (const Index column : *list) values.push_back(failed ? kMissing : reader_.finite_number(column));
    extras_.append(values);
  }

  /// Without a share column, each row counts alike: equation (1) of Santos and Santos (2016).
  Outcome mix_regimes(std::span<const Row> rows) const {
    std::map<std::int32_t, std::pair<double, Pool>> parts;
    for (const Row& row : rows) {
      parts[row.regime].first += columns_.share >= 0 ? extras_(row.extras, kShare) : 1 / double(rows.size());
      if (!std::isnan(row.y)) parts[row.regime].second.add(1, row.y, 0);
    }
    std::vector<RegimeOutcome> regimes;
    regimes.reserve(parts.size());
    for (const auto& [regime, part] : parts)
      regimes.push_back(
          {regimes_.texts[regime], part.first, part.second.count > 0 ? part.second.mean : kMissing});
    return Outcome::mixture(std::move(regimes));
  }

  /// With shares but no replication column, the k-th row of each regime makes the k-th replication.
  std::vector<std::vector<Row>> split_replications(std::span<const Row> rows) const {
    std::map<Index, std::vector<Row>> runs;
    std::map<std::int32_t, Index> seen;
    for (const Row& row : rows)
      runs[columns_.replication >= 0 ? row.replication
                                     : (columns_.share >= 0 ? seen[row.regime]++ : std::ssize(runs))]
          .push_back(row);
    std::vector<std::vector<Row>> result;
    result.reserve(runs.size());
    for (auto& run : runs) result.push_back(std::move(run.second));
    return result;
  }

  bool add_replications(std::span<const Row> rows, Observations& data) {
    outcomes_.clear();
    if (columns_.regime >= 0) {
      for (const std::vector<Row>& run : split_replications(rows))
        if (Outcome outcome = mix_regimes(run); !std::isnan(outcome.y))
          outcomes_.push_back(std::move(outcome));
    } else {
      for (const Row& row : rows) {
        Outcome& outcome = outcomes_.emplace_back(row.y);
        if (extras_.columns() == kFixedExtras) continue;
        const Point more = std::as_const(extras_).row(row.extras).subspan(kFixedExtras);
        outcome.gradient.assign(more.begin(), more.begin() + std::ssize(columns_.gradient));
        outcome.statistics.assign(more.begin() + std::ssize(columns_.gradient), more.end());
      }
    }
    const auto same_run = [](const Row& a, const Row& b) { return a.replication == b.replication; };
    if (common_ && (rows.size() * groups_.size() != rows_.size() ||
                    !std::equal(rows.begin(), rows.end(), rows_.begin(), same_run)))
      throw InputError(
          "{}: with common random numbers every point needs the same replications; remove those that failed "
          "at any point",
          reader_.name());
    if (!outcomes_.empty())
      data.append(outcomes_, groups_.size() < std::ssize(rows_) || !columns_.statistics.empty());
    return !outcomes_.empty();
  }

  bool add_summaries(std::span<const Row> rows, Observations& data) const {
    Pool all;
    std::map<std::int32_t, std::pair<double, Pool>> parts;
    for (const Row& row : rows) {
      if (std::isnan(row.y)) continue;
      const double count = extras_(row.extras, kCount);
      all.add(count, row.y, extras_(row.extras, kVariance));
      if (columns_.regime < 0) continue;
      parts[row.regime].first += count * (columns_.share >= 0 ? extras_(row.extras, kShare) : 1);
      parts[row.regime].second.add(count, row.y, extras_(row.extras, kVariance));
    }
    if (all.count == 0) return false;
    if (columns_.regime >= 0) {
      PointDetail& detail = data.details.emplace_back();
      Pool mixture;
      double total = 0, spread = 0;
      for (const auto& [regime, part] : parts) {
        const double share = part.first / (columns_.share >= 0 ? part.second.count : all.count);
        detail.regimes.push_back({regimes_.texts[regime], share, part.second.mean, part.second.variance(),
                                  Index(part.second.count)});
        mixture.count = std::max(mixture.count, part.second.count);
        mixture.mean += share * part.second.mean;
        spread += square(share) * std::fmax(part.second.variance(), 0);
        total += share;
      }
      if (columns_.share >= 0 && total > 0)
        all = {mixture.count, mixture.mean / total, 0, mixture.count > 1 ? spread / square(total) : kMissing};
    }
    data.mean.push_back(all.mean);
    data.variance.push_back(all.variance());
    data.replications.push_back(Index(all.count));
    return true;
  }

  Strings gather_warnings(const Table& points, const Domain& domain) const {
    Strings warnings = reader_.notes();
    for (const Index column : columns_.remarks)
      warnings.push_back(fmt::format("{}: the column '{}' holds text, and is left out", reader_.name(),
                                     reader_.columns()[column]));
    if (failed_ > 0)
      warnings.push_back(
          fmt::format("{}: {} row{} left out for an empty, NA, NaN or infinite response (line{} {}{})",
                      reader_.name(), failed_, failed_ > 1 ? "s" : "", failed_ > 1 ? "s" : "",
                      join(failed_lines_), failed_ > 5 ? ", ..." : ""));
    for (Index j = 0; j < points.columns() && points.columns() > 1 && points.rows() > 5; ++j) {
      Index i = 0;
      while (i < points.rows() && points(i, j) == points(0, j) + double(i)) ++i;
      if (i == points.rows())
        warnings.push_back(
            fmt::format("the input '{}' just counts the rows; if it is no input, leave it out with --ignore",
                        domain.inputs[j].name));
    }
    return warnings;
  }

  CsvReader reader_;
  DataColumns columns_;
  bool common_;
  Index most_rows_;
  PointGroups groups_;
  Table extras_;
  std::vector<Row> rows_;
  std::vector<Outcome> outcomes_;
  Labels replications_, regimes_;
  Index failed_ = 0;
  Strings failed_lines_;
};

}  // namespace

DataFile read_data(const Path& path, const DataOptions& options) { return DataReader(path, options).read(); }

}  // namespace simsurf
