#include <algorithm>
#include <cmath>
#include <utility>

#include <simsurf/core/data/column_kinds.hpp>
#include <simsurf/core/data/data_inputs.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/data/reshape.hpp>
#include <simsurf/core/data/shared_numbers.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/system/huge_pages.hpp>

namespace simsurf {
namespace {

/// For means with a standard error and no count, whose own variance is then right.
constexpr Index kAssumedReplications = 10;

struct Row {
  std::int32_t point = 0;
  std::int32_t replication = 0;
  std::int32_t regime = 0;
  std::int32_t index = 0;  // in the frame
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

/// Gathers one response's rows into points.
class Gatherer {
 public:
  Gatherer(const Frame& frame, const ColumnRoles& roles, const ResponseColumns& response,
           const DataOptions& options)
      : frame_(frame),
        columns_(roles),
        response_(response),
        common_(options.common_random_numbers),
        deterministic_(options.deterministic),
        replications_(options.replications),
        groups_(std::ssize(roles.inputs), frame.rows()) {}

  void add_to(DataFile& file, const Domain& domain) {
    check_columns(file.warnings);
    read_rows(file.warnings);
    if (rows_.empty())
      throw InputError("{} has no rows with a response; check the column '{}'", frame_.name,
                       frame_.columns[response_.value].name);
    if (groups_.size() < std::ssize(rows_))
      std::stable_sort(rows_.begin(), rows_.end(), [](const Row& a, const Row& b) {
        return std::pair(a.point, a.replication) < std::pair(b.point, b.replication);
      });
    auto data = std::make_shared<Observations>();
    std::vector<Index> kept;
    std::vector<DataFile::Reading>& readings = file.readings.emplace_back();
    reserve_large(readings, rows_.size());
    for (std::vector<double>* column : {&data->mean, &data->variance}) reserve_large(*column, groups_.size());
    for (auto first = rows_.begin(); first != rows_.end();) {
      const std::span<const Row> rows(
          first, std::find_if(first, rows_.end(), [&](const Row& row) { return row.point != first->point; }));
      first += std::ssize(rows);
      if (!(response_.is_summary() ? add_summaries(rows, *data) : add_replications(rows, *data))) continue;
      if (deterministic_) require_agreement(rows, *data);
      for (const Row& row : rows)
        if (columns_.regime < 0)
          readings.push_back({std::int32_t(kept.size()), frame_.lines[row.index],
                              std::int32_t(frame_.source(row.index)), row.y});
      kept.push_back(rows[0].point);
    }
    if (kept.empty())
      throw InputError("{} has no point with a usable response; check its shares and responses", frame_.name);
    Table points = groups_.take_points();
    if (std::ssize(kept) < points.rows()) points = points.select_rows(kept);
    data->domain = domain;
    // Alone, a response has the box of its own points.
    const Domain box = Domain::around(domain.names(), points);
    for (Index j = 0; j < domain.dimension() && columns_.responses.size() == 1; ++j)
      if (Input& input = data->domain.inputs[j]; !input.is_categorical())
        std::tie(input.lower, input.upper) = std::pair(box.inputs[j].lower, box.inputs[j].upper);
    data->response = response_.name;
    data->deterministic = deterministic_;
    settle_random_numbers(*data);
    data->points = std::make_shared<Points>(std::move(points));
    file.responses.push_back(data);
  }

 private:
  double at(const Row& row, Index column) const { return frame_.columns[column].values[row.index]; }

  /// Of the point that was added last.
  void require_agreement(std::span<const Row> rows, const Observations& data) const {
    constexpr double kRounding = 1e-9;
    if (!(std::sqrt(data.variance.back()) > kRounding * std::abs(data.mean.back()))) return;
    const auto other =
        std::find_if(rows.begin(), rows.end(), [&](const Row& row) { return row.y != rows[0].y; });
    frame_.fail(
        (other == rows.end() ? rows[0] : *other).index, response_.value,
        fmt::format("{}, so the model is not deterministic; fit it without that option, or look for "
                    "a missing input",
                    other == rows.end() ? "is a mean of runs that differ"
                                        : fmt::format("differs from the {} of {}, which has the same inputs",
                                                      exact_text(rows[0].y), frame_.place(rows[0].index))));
  }

  /// The replications' numbers are kept only if they stand for shared random numbers.
  void settle_random_numbers(Observations& data) const {
    const bool shared = common_ || replications_move_together(data);
    data.common_random_numbers = shared && paired_;
    if (!shared)
      for (PointDetail& detail : data.details) detail.streams = std::vector<double>();
  }

  double finite_at(const Row& row, Index column) const {
    if (!(std::abs(at(row, column)) <= 1e150))
      frame_.fail(row.index, column, "must be a finite number, below 1e150; fill it in or remove the row");
    return at(row, column);
  }

  void check_columns(Strings& warnings) {
    std::vector<Index> numeric{response_.value, response_.spread, response_.count, columns_.share};
    for (const auto* list : {&columns_.gradient, &columns_.statistics})
      numeric.insert(numeric.end(), list->begin(), list->end());
    std::erase(numeric, -1);
    for (const Index j : numeric) {
      const Frame::Column& column = frame_.columns[j];
      if (!column.unreadable.empty()) throw InputError("{}", column.unreadable);
      if (column.is_text() && !(j == response_.value && is_boolean(column)))
        frame_.fail(std::find(column.values.begin(), column.values.end(), 0) - column.values.begin(), j,
                    "is not a number; correct it, or name another response with --response");
    }
    if (!response_.is_summary() || response_.count >= 0 || replications_ > 0) return;
    if (response_.kind < ResponseColumns::Spread::standard_error)
      throw InputError(
          "{} looks like a row for each point, but does not say of how many runs; add a column "
          "'replications', "
          "give --replications N, or name the response with --response",
          frame_.name);
    replications_ = kAssumedReplications;
    warnings.push_back(fmt::format(
        "{} does not say of how many runs each mean is, so noise_sd is as if of {}; --replications N says",
        frame_.name, replications_));
  }

  void read_rows(Strings& warnings) {
    const Frame::Column& response = frame_.columns[response_.value];
    reserve_large(rows_, frame_.rows());
    std::vector<double> x(columns_.inputs.size());
    std::map<double, std::int32_t> replications;
    Strings failed_lines;
    Index failed = 0;
    for (Index i = 0; i < frame_.rows(); ++i) {
      Row row{.index = std::int32_t(i), .y = response.values[i]};
      if (response.is_text() && !std::isnan(row.y)) row.y = means_yes(response.labels[Index(row.y)]) ? 1 : 0;
      if (!std::isfinite(row.y)) {
        if (++failed <= 5)
          failed_lines.push_back(frame_.sources.size() > 1 ? frame_.place(i)
                                                           : std::to_string(frame_.lines[i]));
        // A regime too rare to measure still has its share.
        if (columns_.share < 0 || !std::isfinite(at(row, columns_.share))) continue;
        row.y = kMissing;
      }
      if (std::abs(row.y) > 1e100)
        frame_.fail(i, response_.value, "is too large to square; rescale the response");
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = at(row, columns_.inputs[j]);
      row.point = std::int32_t(groups_.group_of(x));
      if (columns_.replication >= 0)
        row.replication =
            replications.try_emplace(std::fmax(at(row, columns_.replication), -1), replications.size())
                .first->second;
      if (columns_.regime >= 0) row.regime = read_regime(row);
      check_row(row);
      rows_.push_back(row);
    }
    if (failed > 0)
      warnings.push_back(fmt::format("{}: {} left out for an empty, NA, NaN or infinite {} (line{} {}{})",
                                     frame_.name, counted(failed, "row"),
                                     columns_.responses.size() > 1 ? "'" + response_.name + "'" : "response",
                                     failed > 1 ? "s" : "", join(failed_lines), failed > 5 ? ", ..." : ""));
  }

  std::int32_t read_regime(const Row& row) {
    const Frame::Column& column = frame_.columns[columns_.regime];
    if (std::isnan(at(row, columns_.regime)))
      frame_.fail(row.index, columns_.regime, "is empty; label every row, or --ignore this column");
    std::string label = column.is_text() ? column.labels[Index(at(row, columns_.regime))]
                                         : exact_text(at(row, columns_.regime));
    // 1 and 1.0 are one regime.
    if (const auto number = parse_cell(label, decimal_evidence(label)); number && std::isfinite(*number))
      label = exact_text(*number);
    const auto regime = std::int32_t(std::find(regimes_.begin(), regimes_.end(), label) - regimes_.begin());
    if (regime >= kMostRegimes)
      frame_.fail(row.index, columns_.regime,
                  fmt::format("makes over {} regimes; merge some, or --ignore this column", kMostRegimes));
    if (regime == std::ssize(regimes_)) regimes_.push_back(label);
    return regime;
  }

  double count_of(const Row& row) const {
    return response_.count >= 0 ? at(row, response_.count) : double(replications_);
  }
  double variance_of(const Row& row) const {
    return response_.variance(at(row, response_.spread), count_of(row));
  }

  void check_row(const Row& row) const {
    if (columns_.share >= 0 && (finite_at(row, columns_.share) < 0 || at(row, columns_.share) > 1))
      frame_.fail(row.index, columns_.share, "must be from 0 to 1; correct it");
    if (!response_.is_summary() || std::isnan(row.y)) return;
    const double count = response_.count >= 0 ? finite_at(row, response_.count) : double(replications_);
    if (count < 1 || count > 1e15 || count != std::floor(count))
      frame_.fail(row.index, response_.count, "must be a whole number, 1 or more; correct it");
    if ((count > 1 ? finite_at(row, response_.spread) : at(row, response_.spread)) < 0)
      frame_.fail(row.index, response_.spread, "is negative, which no variance can be; correct this row");
  }

  /// Without a share column, each row counts alike: equation (1) of Santos and Santos (2016).
  Outcome mix_regimes(std::span<const Row> rows) const {
    std::map<std::int32_t, std::pair<double, Pool>> parts;
    for (const Row& row : rows) {
      parts[row.regime].first += columns_.share >= 0 ? at(row, columns_.share) : 1 / double(rows.size());
      if (!std::isnan(row.y)) parts[row.regime].second.add(1, row.y, 0);
    }
    std::vector<RegimeOutcome> regimes;
    regimes.reserve(parts.size());
    for (const auto& [regime, part] : parts)
      regimes.push_back({regimes_[regime], part.first, part.second.count > 0 ? part.second.mean : kMissing});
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
        for (const Index column : columns_.gradient) outcome.gradient.push_back(finite_at(row, column));
        for (const Index column : columns_.statistics) outcome.statistics.push_back(finite_at(row, column));
      }
    }
    const auto same_run = [](const Row& a, const Row& b) { return a.replication == b.replication; };
    paired_ = paired_ && rows.size() * groups_.size() == rows_.size() &&
              std::equal(rows.begin(), rows.end(), rows_.begin(), same_run);
    const bool numbered = columns_.replication >= 0 && columns_.regime < 0;
    if (common_ && !paired_ && !numbered)
      throw InputError(
          "{}: with common random numbers every point needs the same replications; number them in a column "
          "'replication', or remove those that failed at any point",
          frame_.name);
    const bool keeps_values = groups_.size() < std::ssize(rows_) || !columns_.statistics.empty();
    if (!outcomes_.empty()) data.append(outcomes_, keeps_values);
    if (numbered && keeps_values)
      for (const Row& row : rows) data.details.back().streams.push_back(row.replication);
    return !outcomes_.empty();
  }

  bool add_summaries(std::span<const Row> rows, Observations& data) const {
    Pool all;
    std::map<std::int32_t, std::pair<double, Pool>> parts;
    for (const Row& row : rows) {
      if (std::isnan(row.y)) continue;
      const double count = count_of(row);
      all.add(count, row.y, variance_of(row));
      if (columns_.regime < 0) continue;
      parts[row.regime].first += count * (columns_.share >= 0 ? at(row, columns_.share) : 1);
      parts[row.regime].second.add(count, row.y, variance_of(row));
    }
    if (all.count == 0) return false;
    if (columns_.regime >= 0) {
      PointDetail& detail = data.details.emplace_back();
      Pool mixture;
      double total = 0, spread = 0;
      for (const auto& [regime, part] : parts) {
        const double share = part.first / (columns_.share >= 0 ? part.second.count : all.count);
        detail.regimes.push_back(
            {regimes_[regime], share, part.second.mean, part.second.variance(), Index(part.second.count)});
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

  const Frame& frame_;
  const ColumnRoles& columns_;
  const ResponseColumns& response_;
  bool common_, deterministic_;
  bool paired_ = true;  // every point so far has the same replications
  Index replications_;  // of each summary, where no column says
  PointGroups groups_;
  std::vector<Row> rows_;
  std::vector<Outcome> outcomes_;
  Strings regimes_;
};

/// A column that is to be ignored may be needed first, to drop rows or to join files.
bool reads_all_columns(const DataOptions& options) { return !options.drop.empty() || !options.join.empty(); }

}  // namespace

DataFile data_from(Frame frame, const DataOptions& options) {
  if (frame.rows() == 0)
    throw InputError("{} has no rows with a response; add some under the header", frame.name);
  for (const std::string& expression : options.drop) drop_rows(frame, expression);
  if (reads_all_columns(options))
    for (const std::string& name : options.ignored)
      if (const Index j = frame.find(name); j >= 0) frame.columns.erase(frame.columns.begin() + j);
  reshape(frame, options);
  const ColumnRoles roles = ColumnRoles::of(frame, options);
  DataFile file{nullptr, frame.notes};
  // The unit of a column that is not used is of no interest.
  for (const auto& entry : roles.set_aside)
    std::erase_if(file.warnings, [&](const std::string& note) {
      return note.starts_with("'" + excerpt(frame.columns[entry.first].name) + "' is read ");
    });
  const Domain domain = data_inputs(frame, roles, options, file.warnings);
  file.roles = describe_roles(frame, roles, domain);
  for (const auto& source : frame.sources) file.sources.push_back(source.first);
  for (const ResponseColumns& response : roles.responses)
    Gatherer(frame, roles, response, options).add_to(file, domain);
  file.observations = file.responses[0];
  file.guess = describe_guess(frame, roles);
  return file;
}

DataFile read_data_files(const std::vector<Path>& paths, const DataOptions& options) {
  Strings texts = options.categorical;
  texts.emplace_back("regime");
  const FileOptions layout{options.mark, options.separator, options.sheet};
  if (!options.on.empty() && options.join.empty()) throw InputError("--on belongs to --join; add that");
  Frame frame = Frame::read(paths, layout, texts, reads_all_columns(options) ? Strings() : options.ignored);
  if (!options.join.empty())
    frame = joined(std::move(frame),
                   Frame::read({options.join}, {options.mark, options.separator}, texts, {}), options);
  for (const std::string& name : reads_all_columns(options) ? options.ignored : Strings())
    frame.require(name);
  return data_from(std::move(frame), options);
}

DataFile read_data(const Path& path, const DataOptions& options) { return read_data_files({path}, options); }

}  // namespace simsurf
