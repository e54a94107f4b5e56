#include <algorithm>

#include <simsurf/analysis/questions/grids.hpp>
#include <simsurf/analysis/questions/view.hpp>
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

void add_maps(const std::vector<Index>& inputs, const Surface& surface, const Observations& data,
              const KnownTruth& truth, View& view) {
  if (inputs.size() < 2) return;
  // A local model's predictions cost in proportion to its data.
  const Index most = Problem{data.size(), data.dimension()}.cells() > 1e6 ? 7 : 13;
  view.mapped.inputs = {data.domain.inputs[inputs[0]], data.domain.inputs[inputs[1]]};
  const Table x = plane_through(data.domain, data.domain.centre(), inputs[0], inputs[1], most);
  const Index across = std::ssize(steps_along(view.mapped.inputs[0], most));
  view.fitted_map = Table(across, surface.mean(x));
  if (truth.mean) view.true_map = Table(across, truth.mean(x));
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
  add_maps(inputs, surface, data, truth, view);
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
  if (fitted_map.rows() > 0) {
    mapped.store(archive);
    archive.put("fitted_map", fitted_map);
    archive.put("true_map", true_map);
  }
  archive.put("regimes", regimes.archive());
  return archive;
}

View View::from_archive(const Archive& archive) {
  View view{archive.text("response"),
            archive.table("agreement"),
            {},
            archive.table("projection"),
            Sheet::from_archive(archive.nested("regimes"))};
  if (archive.has("fitted_map"))
    std::tie(view.mapped, view.fitted_map, view.true_map) =
        std::tuple(Domain::from_archive(archive), archive.table("fitted_map"), archive.table("true_map"));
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
