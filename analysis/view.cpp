#include <algorithm>

#include <simsurf/analysis/view.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr Index kMostShown = 400;
constexpr Index kMostRegimePoints = 2000;
constexpr Index kSlices = 3;
constexpr Index kSteps = 16;

std::vector<Index> shown_rows(Index count, Index most) {
  return sample(count, most, StreamAddress(0, Activity::analysis).stream());
}

/// The inputs along which the sample means change most.
std::vector<Index> telling_inputs(const Observations& data) {
  std::vector<LineTally> lines(data.dimension());
  std::vector<double> buffer;
  for (const Index i : shown_rows(data.size(), 5000)) {
    const Point x = data.points->row(i, buffer);
    for (Index j = 0; j < data.dimension(); ++j)
      lines[j].add(data.domain.inputs[j].to_unit(x[j]), data.mean[i]);
  }
  const auto steepness = [&](Index j) { return std::fmax(std::abs(lines[j].slope()), 0); };
  std::vector<Index> order = indices(data.dimension());
  std::erase_if(order, [&](Index j) { return data.domain.inputs[j].width() == 0; });
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return steepness(a) > steepness(b); });
  order.resize(std::min(kSlices, std::ssize(order)));
  return order;
}

View::Slice slice_along(Index input, const Surface& surface, const Domain& domain, const KnownTruth& truth) {
  Table unit(kSteps, domain.dimension(), 0.5);
  for (Index i = 0; i < kSteps; ++i) unit(i, input) = double(i) / (kSteps - 1);
  const Table x = domain.from_unit(unit);
  Prediction prediction = surface.predict(x);
  std::erase_if(prediction.extra, [](const auto& column) { return !column.name.starts_with("regime_"); });
  return {domain.inputs[input].name, x.column(input), truth.mean ? truth.mean(x) : std::vector<double>(),
          prediction.mean,           prediction.sd,   prediction.extra};
}

Sheet regime_sheet(const Observations& data, const KnownTruth& truth) {
  Sheet sheet{"Responses by regime", data.domain.names(), {}, {}};
  for (const char* name : {"regime", "mean", "variance", "share", "replications", "true_mean", "true_share"})
    sheet.columns.emplace_back(name);
  std::vector<double> buffer;
  for (const Index i : shown_rows(std::ssize(data.details), kMostRegimePoints))
    for (const RegimeSummary& regime : data.details[i].regimes) {
      const Point x = data.points->row(i, buffer);
      RegimeOutcome exact{"", kMissing};
      for (const RegimeOutcome& known : truth.regimes ? truth.regimes(x) : std::vector<RegimeOutcome>())
        if (known.label == regime.label) exact = known;
      Strings& row = sheet.rows.emplace_back();
      for (const double value : x) row.push_back(exact_text(value));
      row.push_back(regime.label);
      for (const double value :
           {regime.mean, regime.variance, regime.share, double(regime.replications), exact.y, exact.share})
        row.push_back(exact_text(value));
    }
  return sheet;
}

}  // namespace

View make_view(const Surface& surface, const Observations& data, Point actual, Point predicted,
               const KnownTruth& truth) {
  const std::vector<Index> inputs = telling_inputs(data);
  View view{data.response, Table(0, 2), {}, Table(0, std::ssize(inputs) + 1), regime_sheet(data, truth)};
  for (const Index i : shown_rows(std::ssize(actual), kMostShown))
    view.agreement.append(std::vector{actual[i], predicted[i]});
  for (const Index j : inputs) view.slices.push_back(slice_along(j, surface, data.domain, truth));
  std::vector<double> buffer;
  for (const Index i : shown_rows(data.size(), kMostShown)) {
    std::vector<double> row = Table(data.points->row(i, buffer)).select_columns(inputs).values();
    row.push_back(data.mean[i]);
    view.projection.append(row);
  }
  return view;
}

Archive View::archive() const {
  std::vector<Archive> parts;
  for (const Slice& slice : slices) {
    Archive& part = parts.emplace_back();
    part.put("input", slice.input);
    part.put("x", slice.x);
    part.put("truth", slice.truth);
    part.put("mean", slice.mean);
    part.put("sd", slice.sd);
    Strings names;
    for (const Prediction::Column& column : slice.regimes) {
      names.push_back(column.name);
      part.put(column.name, column.values);
    }
    part.put("regimes", names);
  }
  Archive archive;
  archive.put("response", response);
  archive.put("agreement", agreement);
  archive.put("slices", parts);
  archive.put("projection", projection);
  archive.put("regimes", regimes.archive());
  return archive;
}

View View::from_archive(const Archive& archive) {
  View view{archive.text("response"),
            archive.table("agreement"),
            {},
            archive.table("projection"),
            Sheet::from_archive(archive.nested("regimes"))};
  for (const Archive& part : archive.list("slices")) {
    view.slices.push_back({part.text("input"),
                           part.numbers("x"),
                           part.numbers("truth"),
                           part.numbers("mean"),
                           part.numbers("sd"),
                           {}});
    for (const std::string& name : part.texts("regimes"))
      view.slices.back().regimes.push_back({name, part.numbers(name)});
  }
  return view;
}

}  // namespace simsurf
