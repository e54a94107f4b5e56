#include <simsurf/metamodels/ensemble/candidates.hpp>
#include <simsurf/metamodels/range.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>

namespace simsurf::ensemble {
namespace {

/// Cross-validation fits kriging several times, so it turns to the approximate solver sooner than kriging
/// itself.
constexpr Index kLargestDense = 3000;
constexpr Index kLargestLinked = 2000;

using Settings = std::vector<std::pair<std::string, Value>>;

Value word(const std::string& text) { return Value::scalar(text); }
Value whole(Index number) { return Value::scalar(std::to_string(number)); }

Value model(const std::string& type, const Settings& settings = {}) {
  Value result;
  result.set("type", word(type));
  for (const auto& [key, value] : settings) result.set(key, value);
  return result;
}

struct Offer {
  std::string label;
  bool suits;
  Value settings;
  bool guides = false;
  bool pliant = false;
};

/// With `quick`, the searches are shorter.
std::vector<Offer> offers(const Observations& data, Range range, bool quick) {
  const Index n = data.size(), d = data.dimension();
  const auto kriging = [&](Settings own) {
    own.insert(own.end(), {{"prior", word("weak")},
                           {"solver", word(n > kLargestDense ? "vecchia" : "auto")},
                           {"starts", whole(quick || n > 1000 ? 1 : 2)},
                           {"tuning_points", whole(quick ? 400 : 1000)}});
    return model("kriging", own);
  };
  const bool few_for_each_input = n < 5 * d, varies = view(data.mean).minCoeff() < view(data.mean).maxCoeff();
  const Value isotropic = word(few_for_each_input ? "true" : "false");
  const bool can_link = is_bounded(range) && varies && n >= 6 && n <= kLargestLinked;
  const Value link = word(is_proportion(range) ? "logit" : "log");
  return {
      {"additive", true, model("additive")},
      {"constant", n < 10, model("polynomial", {{"degree", whole(0)}})},
      {"plane", n < 20 * d + 30 || data.even_noise, model("polynomial", {{"degree", whole(1)}})},
      {"quadratic", 1.5 * PolynomialBasis::count(d, 2, true) < double(n) && d <= 30, model("polynomial")},
      {"kriging", true, kriging({{"isotropic", isotropic}, {"link", word("identity")}}), true},
      {link.text + " kriging", can_link,
       kriging({{"isotropic", isotropic}, {"link", link}, {"form", word("radial")}}), true, true},
      {"screened kriging", d >= 10 && n >= 30, model("screened", {{"model", kriging({})}}), true},
      // What a smooth global fit leaves is rough, and follows no axis.
      {"additive + kriging", n >= 30,
       model("corrected", {{"correction", kriging({{"isotropic", isotropic},
                                                   {"form", word("radial")},
                                                   {"smoothness", word("3/2")},
                                                   {"warp", word("never")}})}}),
       false, true},
      {"neural", n >= 15 * (d + 2), model("neural", {{"starts", whole(quick ? 1 : 4)}}), false, true},
      {"deep", n >= 2000, model("deep"), false, true},
      {"cart", n >= 50, model("cart"), false, true},
      {"boosting", n >= 150, model("boosting"), false, true},
      {"sparse-kriging", data.points->is_sparse() && n > 2000,
       model("sparse-kriging", {{"gaps", word("true")}})},
  };
}

}  // namespace

std::vector<Candidate> candidates_for(const Observations& data, Range range) {
  const std::vector<Offer> final = offers(data, range, false), quick = offers(data, range, true);
  std::vector<Candidate> candidates;
  for (std::size_t k = 0; k < final.size(); ++k) {
    if (!final[k].suits) continue;
    Candidate candidate{final[k].label,
                        Metamodel::registry().make(final[k].settings),
                        Metamodel::registry().make(quick[k].settings),
                        final[k].guides,
                        false,
                        final[k].pliant};
    if (candidate.final->fewest_points(data.dimension()) <= data.size())
      candidates.push_back(std::move(candidate));
  }
  return candidates;
}

std::vector<Candidate> guides_for(const Observations& data, Range range) {
  std::vector<Candidate> guides = candidates_for(data, range);
  std::erase_if(guides, [](const Candidate& candidate) { return !candidate.guides; });
  for (Candidate& guide : guides) guide.only_guides = true;
  return guides;
}

std::vector<Candidate> default_candidates(const Observations& data, double budget, Strings& notes) {
  std::vector<Candidate> candidates = candidates_for(data, Range::any);
  std::erase_if(candidates, [&](const Candidate& candidate) {
    const bool costly =
        candidate.label != "additive" && candidate.final->cost({data.size(), data.dimension()}) > budget;
    if (costly) notes.push_back("left out as too costly at this size: " + candidate.label);
    return costly;
  });
  return candidates;
}

Candidate resized(const Candidate& candidate, const Observations& part, Range range) {
  Candidate result = candidate;
  for (const Offer& offer : offers(part, range, true))
    if (offer.label == candidate.label) result.quick = Metamodel::registry().make(offer.settings);
  return result;
}

}  // namespace simsurf::ensemble
