#include <cmath>

#include <simsurf/analysis/questions/decision.hpp>

namespace simsurf {

namespace {

void add_estimates(const Strings& names, const std::vector<Estimate>& estimates, Sheet& sheet) {
  for (std::size_t k = 0; k < names.size(); ++k) {
    for (const char* suffix : {"", "_lower", "_upper"}) sheet.columns.push_back(names[k] + suffix);
    for (const double value : {estimates[k].mean, estimates[k].lower, estimates[k].upper})
      sheet.rows[0].push_back(std::isfinite(value) ? exact_text(value) : "");
  }
}

std::vector<double> flattened(const std::vector<Estimate>& estimates) {
  std::vector<double> numbers;
  for (const Estimate& estimate : estimates)
    numbers.insert(numbers.end(), {estimate.mean, estimate.lower, estimate.upper});
  return numbers;
}

std::vector<Estimate> estimates_in(const std::vector<double>& numbers) {
  std::vector<Estimate> estimates;
  for (std::size_t k = 0; k + 2 < numbers.size(); k += 3)
    estimates.push_back({numbers[k], numbers[k + 1], numbers[k + 2]});
  return estimates;
}

}  // namespace

std::string Decision::status_text() const {
  if (status == Status::met) return "met";
  if (status == Status::fails_too_often) return "fails too often";
  return status == Status::too_close ? "too close to call" : "nothing feasible found";
}

Sheet Decision::best(const Strings& inputs, const Strings& responses) const {
  Sheet sheet{"", inputs, {values}, {}};
  add_estimates(responses, estimates, sheet);
  sheet.columns.insert(sheet.columns.end(), {"status", "failed_share"});
  sheet.rows[0].insert(sheet.rows[0].end(), {status_text(), exact_text(failed_share)});
  add_estimates(terms, term_estimates, sheet);
  return sheet;
}

Archive Decision::archive() const {
  Archive archive;
  archive.put("objective", objective);
  archive.put("maximise", double(maximise));
  archive.put("limits", limits);
  archive.put("x", x);
  archive.put("values", values);
  archive.put("estimates", flattened(estimates));
  archive.put("status", double(status));
  archive.put("sentences", sentences);
  archive.put("alternatives", alternatives.archive());
  archive.put("progress", progress.values());
  archive.put("terms", terms);
  archive.put("term_estimates", flattened(term_estimates));
  archive.put("failed_share", failed_share);
  return archive;
}

Decision Decision::from_archive(const Archive& archive) {
  Decision decision{archive.text("objective"),
                    archive.number("maximise") != 0,
                    archive.texts("limits"),
                    archive.numbers("x"),
                    archive.texts("values"),
                    estimates_in(archive.numbers("estimates")),
                    Status(archive.integers("status", 4).at(0)),
                    archive.texts("sentences"),
                    Sheet::from_archive(archive.nested("alternatives")),
                    Table(2, archive.numbers("progress"))};
  if (!archive.has("terms")) return decision;
  decision.terms = archive.texts("terms");
  decision.term_estimates = estimates_in(archive.numbers("term_estimates", 3 * std::ssize(decision.terms)));
  decision.failed_share = archive.number("failed_share");
  return decision;
}

std::string spoken_point(const Domain& domain, Point x) {
  Strings parts;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const Input& input = domain.inputs[j];
    parts.push_back(input.name + " = " + (input.is_discrete() ? input.text(x[j]) : rounded_text(x[j], 4)));
  }
  return join(parts);
}

}  // namespace simsurf
